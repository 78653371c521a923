#pragma once

#include <oncoqmc/records/transfer.h>

namespace oncoqmc {
struct CoefficientSettings {
  std::string nominal_value, tissue_factors;

  void declare(ParameterTable &table, const std::string &unit);
};

/// The factor on a coefficient in the cells of each tag.
///
/// An uncertain tissue has a further factor in each sample, which fixed element integrals cannot
/// hold. So a coefficient comes in *layers* of nodal values, and each cell reads one of them: layer
/// 0 if its tissue is certain, and layer k, which has that factor, if it is the k-th uncertain one.
/// A vector with layers lists all vertices for each in turn.
class TissueFactors {
public:
  /// 1 in all cells.
  TissueFactors() = default;

  /// `mesh` may be a part; only its tags' names are read.
  TissueFactors(const std::string &text, const std::vector<std::string> &uncertain_tissues,
                const std::string &section, const Mesh &mesh);

  double operator()(int tag) const;
  double largest() const; ///< At least 1.
  bool empty() const { return factors.empty() && layers.empty(); }

  unsigned n_layers() const { return 1 + n_uncertain; }
  unsigned layer(int tag) const;

  /// The factor of each tag that reads this layer, and 0 for the others.
  std::function<double(int)> within(unsigned own) const
  {
    return [this, own](int tag) { return layer(tag) == own ? (*this)(tag) : 0; };
  }

private:
  std::map<int, double> factors;
  std::map<int, unsigned> layers;
  unsigned n_uncertain = 0;
};

/// Says how much of the mesh an image leaves out, where what it gives is 0. Collective over the
/// parts.
void report_gaps(const Image &image, const std::string &name, const ImageTransfer &images);

/// The nominal value of the diffusion or the proliferation, at each vertex and time.
class Coefficient {
public:
  /// Collective over the parts of the mesh.
  Coefficient(const std::string &text, const std::string &section, ImageTransfer &images);

  bool depends_on_time() const { return formula && formula->depends_on_time(); }

  /// Refuses a negative value. The reference lasts until the next call.
  const NodalValues &nominal(double time) const;

  /// The smallest and the largest value on this part of the mesh at these times.
  std::pair<double, double> range(const std::vector<double> &times) const;

private:
  const Mesh &mesh;
  std::string parameter;
  std::unique_ptr<Expression> formula; ///< Null for an image.

  // Every sample needs the same values, and a formula is slow.
  mutable std::map<double, NodalValues> remembered;
  mutable NodalValues latest;
};
} // namespace oncoqmc

#pragma once

#include <oncoqmc/mesh/mesh.h>
#include <oncoqmc/solver/engine.h>

namespace oncoqmc {
/// Some blocks of a mesh part, in the order in which they were added.
class BlockSet {
public:
  /// So many vertices from the `first` on.
  struct Block {
    Index number, first, count;
  };

  /// It has none at first.
  explicit BlockSet(Index n_vertices = 0)
      : n_vertices(n_vertices), members((n_vertices + block_size - 1) / block_size)
  {
  }

  Index n_blocks_of_mesh() const { return members.size(); }
  bool has(Index number) const { return members[number] != 0; }

  void add(Index number)
  {
    if (std::exchange(members[number], 1) == 0)
      list.push_back(
          {number, number * block_size, std::min(block_size, n_vertices - number * block_size)});
  }

  void add_all()
  {
    for (Index number = 0; number < n_blocks_of_mesh(); ++number)
      add(number);
  }

  std::size_t size() const { return list.size(); }
  const Block &operator[](std::size_t place) const { return list[place]; }
  auto begin() const { return list.begin(); }
  auto end() const { return list.end(); }

private:
  Index n_vertices;
  std::vector<std::uint8_t> members;
  std::vector<Block> list;
};

/// One implicit stage of diffusion alone: x + length M^-1 K(D) x = b.
struct DiffusionStage {
  double length;
  Lanes activity; ///< 0 in the lanes that wait, where x = b; and 1 in the others.

  /// How much growth can still magnify a small x, and so its error, before the end time.
  double amplification;
};

/// Its values are a guess before a stage, and the solution after it.
struct DiffusionUnknown {
  LaneVector values, right_hand_side;
  bool is_stiff = false; ///< Whether a stage has proved too stiff for sweeps.
};

/// How large an unknown is, which says how accurate each block must be.
struct BlockSizes {
  /// From each block's largest distance from the value `at_rest`. Each lane is measured in the
  /// largest of its own, or in the `least_scale`.
  BlockSizes(const std::vector<Lanes> &distances, double at_rest, double least_scale);

  Lanes unit;                   ///< One over each lane's scale.
  std::vector<double> relative; ///< For each block, the largest distance in those units.
  double round_off;             ///< That of the value at rest, likewise.
};

/// An engine's solver for the diffusion of one species of the Equations. A vector of derivatives
/// holds each part's share, as for a LinearEngine. All methods are collective over the parts, and
/// those that solve return the lanes that failed.
///
/// If it follows the tissues, the diffusivity and its derivatives have the layers of TissueFactors.
/// A solver may leave out all but the `awake` blocks; their values then count as they are.
class DiffusionSolver {
public:
  virtual ~DiffusionSolver() = default;

  /// In the tissue that so many surgeries leave. Only the `changed` blocks differ from before.
  virtual void set_diffusivity(const LaneVector &nodal, unsigned n_surgeries,
                               const BlockSet &changed) = 0;

  /// Adds the blocks that exchange anything with this one.
  virtual void add_neighbours(Index block, BlockSet &blocks) const = 0;

  /// Wakes the blocks that the solution reaches.
  virtual LaneSet solve(const DiffusionStage &stage, const BlockSizes &sizes, DiffusionUnknown &x,
                        BlockSet &awake) = 0;

  /// Call this before each pass of the tangent or the adjoint.
  virtual void start_derivative() = 0;

  // These are linearised at the `solution` of a stage.

  virtual void set_diffusivity_change(const LaneVector &nodal, const BlockSet &changed) = 0;
  virtual LaneSet solve_tangent(const DiffusionStage &stage, const LaneVector &solution,
                                DiffusionUnknown &change, const BlockSet &awake) = 0;

  /// Turns derivatives by x into those by b, and adds up those by the diffusivity.
  virtual LaneSet solve_transpose(const DiffusionStage &stage, const LaneVector &solution,
                                  LaneVector &derivatives, const BlockSet &awake) = 0;

  /// Writes those sums for some blocks, and starts them anew.
  virtual void take_derivatives(LaneVector &by_diffusivity, const BlockSet &blocks) = 0;

  /// For the log: sweeps of the mesh and iterations of conjugate gradients, since it was made.
  virtual double n_iterations() const = 0;
};
} // namespace oncoqmc

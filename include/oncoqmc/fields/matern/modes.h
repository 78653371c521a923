#pragma once

#include <oncoqmc/fields/basis.h>
#include <oncoqmc/fields/matern/matern_operator.h>
#include <oncoqmc/fields/prior_settings.h>

namespace oncoqmc {
// Both give Karhunen-Loeve modes at variance 1, and are collective over the world.

/// Of the covariance A^-1 M A^-1 on the mesh, from the cache or computed.
void fill_with_mesh_modes(Basis &basis, const Matern &covariance, const KlSettings &settings,
                          const Domain &domain);

/// Of the Matern covariance of free space, restricted to the domain.
std::shared_ptr<Basis> free_space_modes(std::size_t n_modes, const Matern &covariance,
                                        const KlSettings &settings, const Domain &domain);

constexpr std::size_t most_free_space_modes = 2048;
} // namespace oncoqmc

#pragma once

#include <oncoqmc/server/served_models.h>

namespace oncoqmc {
/// Answers requests in the protocol UM-Bridge 1.0 until SIGINT or SIGTERM. The first rank listens,
/// and requests that arrive together share a pack. Collective over `world`.
void serve_umbridge(ServedModels &models, const std::string &host, int port, MPI_Comm world);
} // namespace oncoqmc

#pragma once

namespace oncoqmc {
/// The whole program. Returns its exit status: 0 done, 2 bad input, 1 failure.
int run_program(int argc, char **argv);
} // namespace oncoqmc

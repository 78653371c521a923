#include <oncoqmc/cli/program.h>

int main(int argc, char **argv)
{
  return oncoqmc::run_program(argc, argv);
}

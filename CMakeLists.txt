cmake_minimum_required(VERSION 3.20)

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND OR NOT (DEAL_II_WITH_MPI AND DEAL_II_WITH_TRILINOS AND DEAL_II_WITH_P4EST))
  message(FATAL_ERROR "OncoQMC needs deal.II 9.4 or later with MPI, Trilinos and p4est. "
                      "Run ./quickstart, or pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's debug library")
deal_ii_initialize_cached_variables()

project(OncoQMC VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Forecasts of brain tumour growth with quasi-Monte Carlo error bars")

option(ONCOQMC_WERROR "Treat warnings in the program's source as errors" OFF)
option(ONCOQMC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(BUILD_TESTING "Build the tests" ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  set(CMAKE_CXX_COMPILER_LAUNCHER ${CCACHE})
endif()

# deal.II's flags, with ours after them. There is no -march: SIMD is chosen at run time.
function(oncoqmc_setup_target target)
  # OpenBLAS goes first: deal.II also brings GSL's CBLAS, which is twenty times slower.
  target_link_libraries(${target} ${openblas_LIBRARY})
  deal_ii_setup_target(${target})
  target_compile_options(${target} PRIVATE $<$<CONFIG:Release>:-g0 -fno-unroll-loops>
                         $<$<AND:$<CONFIG:Release>,$<CXX_COMPILER_ID:GNU>>:-fno-unroll-all-loops>
                         $<$<CONFIG:Debug>:-O0 -g1> -Wno-missing-field-initializers -Wno-missing-braces)
  if(ONCOQMC_SANITIZE)
    target_compile_options(${target} PRIVATE -fsanitize=address,undefined,float-cast-overflow
                           -fno-sanitize-recover=all -g1)
    target_link_options(${target} PRIVATE -fsanitize=address,undefined)
  endif()
endfunction()

add_subdirectory(source)
include(source/install.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()

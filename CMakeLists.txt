cmake_minimum_required(VERSION 3.20)

find_package(deal.II 9.4 QUIET HINTS ${DEAL_II_DIR} $ENV{DEAL_II_DIR})
if(NOT deal.II_FOUND OR NOT (DEAL_II_WITH_MPI AND DEAL_II_WITH_TRILINOS AND DEAL_II_WITH_P4EST))
  message(FATAL_ERROR "OncoQMC needs deal.II 9.4 or later with MPI, Trilinos and p4est. "
                      "Run ./quickstart, or pass -DDEAL_II_DIR=/path/to/deal.II.")
endif()
if(DEAL_II_VERSION VERSION_GREATER_EQUAL 9.7)
  message(STATUS "OncoQMC is written for deal.II 9.4 to 9.8, but tested with 9.4 and 9.6. This is "
                 "${DEAL_II_VERSION}, so run the tests before you rely on a result.")
endif()
set(CMAKE_BUILD_TYPE Release CACHE STRING "Release, or Debug for deal.II's debug library")
deal_ii_initialize_cached_variables()

project(OncoQMC VERSION 0.1.0 LANGUAGES C CXX
        DESCRIPTION "Forecasts of brain tumour growth with quasi-Monte Carlo error bars")

option(ONCOQMC_WERROR "Treat warnings in the program's source as errors" OFF)
option(ONCOQMC_SANITIZE "Build with the address and undefined-behaviour sanitizers" OFF)
option(ONCOQMC_PRECOMPILE "Precompile the standard headers, which saves a third of the build" ON)
option(ONCOQMC_UNITY "Compile the files of each folder together, which halves the library's build" ON)
option(ONCOQMC_MODULE "Build the Python module, if pybind11 and Python's headers are found" ON)
option(BUILD_TESTING "Build the tests" ON)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)
set(CMAKE_RUNTIME_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR})

# The system's Python comes first, since the distribution's packages belong to it.
find_program(ONCOQMC_PYTHON python3 HINTS /usr/bin DOC "The Python for the module and the tests")

find_program(CCACHE ccache)
if(CCACHE AND NOT CMAKE_CXX_COMPILER_LAUNCHER)
  # Without this leave, ccache stores nothing that uses a precompiled header. Its depend mode spares
  # a first build a second pass through all headers.
  set(CMAKE_CXX_COMPILER_LAUNCHER env CCACHE_SLOPPINESS=pch_defines,time_macros CCACHE_DEPEND=1 ${CCACHE})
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

# For a target with many files.
function(oncoqmc_precompile target)
  if(ONCOQMC_PRECOMPILE)
    target_precompile_headers(${target} PRIVATE <algorithm> <array> <bitset> <chrono> <cmath> <filesystem>
      <fstream> <functional> <map> <memory> <numeric> <optional> <set> <string> <vector> <fmt/core.h> ${ARGN})
  endif()
endfunction()

# The files of a folder share most of their headers and templates, so they are compiled as one. Their
# private names must then differ. A file with options of its own is compiled alone.
function(oncoqmc_compile_by_folder target)
  set_target_properties(${target} PROPERTIES UNITY_BUILD ${ONCOQMC_UNITY} UNITY_BUILD_MODE GROUP)
  get_target_property(files ${target} SOURCES)
  foreach(file IN LISTS files)
    get_filename_component(folder ${file} DIRECTORY)
    get_filename_component(name ${folder} NAME)
    set_source_files_properties(${file} PROPERTIES UNITY_GROUP ${name})
  endforeach()
endfunction()

include(GNUInstallDirs)
add_subdirectory(source)
add_custom_target(products DEPENDS oncoqmc oncoqmc_shared step-qmc) # All but the tests.
if(ONCOQMC_MODULE AND NOT ONCOQMC_SANITIZE)
  add_subdirectory(python)
endif()
include(source/install.cmake)

if(BUILD_TESTING)
  enable_testing()
  add_subdirectory(tests)
endif()

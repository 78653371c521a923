find_package(GTest)
if(NOT GTest_FOUND)
  message(FATAL_ERROR "The tests need GoogleTest (libgtest-dev); or pass -DBUILD_TESTING=OFF.")
endif()

set(samples ${CMAKE_CURRENT_BINARY_DIR}/samples)
set(environment
  OMPI_ALLOW_RUN_AS_ROOT=1 OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1 OMPI_MCA_rmaps_base_oversubscribe=1
  OMPI_MCA_hwloc_base_binding_policy=none OMPI_MCA_mpi_yield_when_idle=1
  PRTE_MCA_rmaps_default_mapping_policy=:oversubscribe PRTE_MCA_hwloc_default_binding_policy=none # Open MPI 5
  OMPI_MCA_btl_tcp_if_include=lo # On some networks, Open MPI 5 would complain at every start.
  # The tests start thousands of short runs. Else each would look for fast networks for 0.2 s, and
  # OpenBLAS's idle threads would spin on the core of another test.
  OMPI_MCA_pml=ob1 OPENBLAS_NUM_THREADS=1
  PYTHONDONTWRITEBYTECODE=1 XDG_CACHE_HOME=${CMAKE_CURRENT_BINARY_DIR}/cache
  ONCOQMC=$<TARGET_FILE:oncoqmc> ONCOQMC_FAULTY=$<TARGET_FILE:faulty_oncoqmc>
  ONCOQMC_FORKING=$<TARGET_FILE:forking_oncoqmc> ONCOQMC_SAMPLES=${samples})

function(oncoqmc_test name)
  add_test(NAME ${name} COMMAND ${ARGN})
  set_tests_properties(${name} PROPERTIES ENVIRONMENT "${environment}" TIMEOUT 1800
                       FIXTURES_REQUIRED samples)
endfunction()

add_test(NAME make_samples COMMAND ${ONCOQMC_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/make_samples.py ${samples})
set_tests_properties(make_samples PROPERTIES FIXTURES_SETUP samples)

# unit/NAME_test.cc holds the GoogleTest suite NAME.
file(GLOB unit_sources CONFIGURE_DEPENDS unit/*.cc)
add_executable(unit_tests ${unit_sources})
target_link_libraries(unit_tests oncoqmc_library GTest::gtest)
oncoqmc_setup_target(unit_tests)
oncoqmc_precompile(unit_tests unit/support.h)
target_compile_options(unit_tests PRIVATE $<$<CONFIG:Release>:-O1>) # Their time goes into the library.
target_link_options(unit_tests PRIVATE LINKER:--as-needed)
set_target_properties(unit_tests PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
foreach(source IN LISTS unit_sources)
  if(source MATCHES "([a-z_]+)_test.cc$")
    oncoqmc_test(unit.${CMAKE_MATCH_1} unit_tests --gtest_filter=${CMAKE_MATCH_1}.*)
  endif()
endforeach()

foreach(set avx512 avx2 sse4 portable)
  oncoqmc_test(unit.${set} unit_tests --gtest_filter=${set}.*)
  set_tests_properties(unit.${set} PROPERTIES SKIP_REGULAR_EXPRESSION "SKIPPED")
endforeach()

# Two variants of the program, which their files describe.
foreach(variant faulty_oncoqmc forking_oncoqmc)
  add_executable(${variant} program/${variant}.cc)
  target_link_libraries(${variant} oncoqmc_commands oncoqmc_library)
  oncoqmc_setup_target(${variant})
  target_link_options(${variant} PRIVATE LINKER:--as-needed)
  set_target_properties(${variant} PROPERTIES RUNTIME_OUTPUT_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR})
endforeach()
if(TARGET oncoqmc_allocation)
  target_link_libraries(forking_oncoqmc oncoqmc_allocation)
endif()

# program/test_NAME.py runs the real program.
file(GLOB program_tests CONFIGURE_DEPENDS program/test_*.py)
foreach(script IN LISTS program_tests)
  string(REGEX REPLACE ".*/test_(.*)\\.py" "\\1" name ${script})
  oncoqmc_test(program.${name} ${ONCOQMC_PYTHON} ${script} --verbose)
endforeach()
# With ONCOQMC_LONG, each of these takes up to an hour, and longer on a busy machine.
set_tests_properties(program.cohort program.pairs program.project program.select PROPERTIES TIMEOUT 10800)
set_tests_properties(program.nodes PROPERTIES SKIP_RETURN_CODE 77)
if(NOT TARGET oncoqmc_python)
  set_tests_properties(program.python program.workbench program.integrals program.own_prior PROPERTIES DISABLED ON)
endif()

add_custom_target(benchmark USES_TERMINAL DEPENDS oncoqmc
  COMMAND ${ONCOQMC_PYTHON} ${CMAKE_CURRENT_SOURCE_DIR}/benchmark/benchmark.py $<TARGET_FILE:oncoqmc>)

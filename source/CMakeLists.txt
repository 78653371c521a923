include(dependencies.cmake)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)

# Makes NAME.inc, a string literal with the text of the files that follow.
function(oncoqmc_embed name)
  foreach(file IN LISTS ARGN)
    file(READ ${file} text)
    string(APPEND all "${text}")
    set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
  endforeach()
  set(literal "R\"embedded(${all})embedded\"")
  file(CONFIGURE OUTPUT ${generated}/${name}.inc CONTENT "@literal@\n" @ONLY)
endfunction()

set(scripts text charts maps sections patient models placement dose_volume one_scan cohort page)
list(TRANSFORM scripts REPLACE ".+" "output/report/\\0.js")
oncoqmc_embed(built_in_lattice.txt sampling/built_in_lattice.txt)
oncoqmc_embed(report.html output/report/page.html)
oncoqmc_embed(report.js ${scripts})
oncoqmc_embed(chart.js ${CHART_JS})

add_custom_target(revision BYPRODUCTS ${generated}/revision.h
  COMMAND ${CMAKE_COMMAND} -DVERSION=${PROJECT_VERSION} -DOUTPUT=${generated}/revision.h
          -P ${CMAKE_CURRENT_SOURCE_DIR}/revision.cmake
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(FILTER sources EXCLUDE REGEX "/source/(main|cli/allocation|library/[^/]*|tutorial/[^/]*)\\.cc$")
list(REMOVE_ITEM sources ${unbuilt_sources})
set(program_sources ${sources})
list(FILTER program_sources INCLUDE REGEX "/source/(server|output|cli)/[^/]*$")
list(REMOVE_ITEM sources ${program_sources})

# Objects rather than an archive, from which the linker would drop the plug-ins that nobody calls.
# The unit tests need the library alone.
add_library(oncoqmc_library OBJECT ${sources})
add_library(oncoqmc_commands OBJECT ${program_sources})
foreach(target oncoqmc_library oncoqmc_commands)
  add_dependencies(${target} revision)
  target_include_directories(${target} PUBLIC ${PROJECT_SOURCE_DIR}/include
                             PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${generated})
  target_link_libraries(${target} oncoqmc_dependencies)
  oncoqmc_setup_target(${target})
  oncoqmc_precompile(${target})
  oncoqmc_compile_by_folder(${target})
  if(NOT DEAL_II_CXX_FLAGS MATCHES -fPIC) # The shared library needs it, and deal.II 9.6 no longer asks for it.
    set_target_properties(${target} PROPERTIES POSITION_INDEPENDENT_CODE ON)
  endif()
  target_compile_options(${target} PRIVATE -Wno-overlength-strings $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)
endforeach()

# Without inlining, the SIMD kernels would make a debug build too slow to run the tests.
set_source_files_properties(fields/synthesis.cc fields/matern/supernodal_solve.cc
                            formulas/operator_kernels.cc forward/region_measure.cc inference/misfit_kernel.cc
                            solver/systems/block_kernels.cc solver/ensemble/diffusion_kernels.cc
                            solver/ensemble/kernels.cc solver/ensemble/linear_kernels.cc
                            solver/ensemble/newton_cg.cc PROPERTIES COMPILE_OPTIONS -O2
                            SKIP_PRECOMPILE_HEADERS ON)

# These are compiled alone. A plug-in may be copied to make another, and a file with Highway's
# kernels includes itself.
file(GLOB plug_ins CONFIGURE_DEPENDS estimation/methods/*.cc fields/models/*.cc forward/quantities/*.cc)
set_source_files_properties(${plug_ins} base/simd.cc fields/node_interpolation.cc
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)

# deal.II's headers take five seconds to read, so all files with them join the distributed engine's.
set_source_files_properties(base/runtime.cc mesh/cell_quadrature.cc mesh/distributed_mesh.cc
                            fields/matern/amg_operator.cc PROPERTIES UNITY_GROUP distributed)

add_executable(oncoqmc main.cc)
if(NOT ONCOQMC_SANITIZE) # The sanitizer brings its own operator new.
  add_library(oncoqmc_allocation OBJECT cli/allocation.cc)
  target_include_directories(oncoqmc_allocation PRIVATE ${PROJECT_SOURCE_DIR}/include)
  oncoqmc_setup_target(oncoqmc_allocation)
  target_link_libraries(oncoqmc oncoqmc_allocation)
endif()
target_link_libraries(oncoqmc oncoqmc_commands oncoqmc_library)
oncoqmc_setup_target(oncoqmc)
target_link_options(oncoqmc PRIVATE LINKER:--as-needed)

add_executable(step-qmc tutorial/step-qmc.cc)
target_link_libraries(step-qmc oncoqmc_library)
oncoqmc_setup_target(step-qmc)
target_compile_options(step-qmc PRIVATE $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)
target_link_options(step-qmc PRIVATE LINKER:--as-needed)

# liboncoqmc.so, from the same objects. The program does not need it.
file(GLOB library_sources CONFIGURE_DEPENDS library/*.cc)
add_library(oncoqmc_shared SHARED ${library_sources})
target_link_libraries(oncoqmc_shared oncoqmc_commands oncoqmc_library)
oncoqmc_setup_target(oncoqmc_shared)
oncoqmc_compile_by_folder(oncoqmc_shared)
target_compile_options(oncoqmc_shared PRIVATE $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)
target_link_options(oncoqmc_shared PRIVATE LINKER:--as-needed LINKER:-Bsymbolic-functions)
# Its header needs nothing but C++17, so its users inherit neither deal.II's flags nor its libraries.
set_target_properties(oncoqmc_shared PROPERTIES
  OUTPUT_NAME oncoqmc EXPORT_NAME oncoqmc SOVERSION 0 LIBRARY_OUTPUT_DIRECTORY ${PROJECT_BINARY_DIR}
  INTERFACE_LINK_LIBRARIES "" INTERFACE_COMPILE_OPTIONS "" INTERFACE_COMPILE_DEFINITIONS ""
  INTERFACE_COMPILE_FEATURES cxx_std_17
  INTERFACE_INCLUDE_DIRECTORIES $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)

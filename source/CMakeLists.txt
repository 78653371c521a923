include(dependencies.cmake)

set(generated ${CMAKE_CURRENT_BINARY_DIR}/generated)

# Makes NAME.inc, a string literal with the file's text.
function(oncoqmc_embed file name)
  file(READ ${file} text)
  set(literal "R\"embedded(${text})embedded\"")
  file(CONFIGURE OUTPUT ${generated}/${name}.inc CONTENT "@literal@\n" @ONLY)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${file})
endfunction()

oncoqmc_embed(${CMAKE_CURRENT_SOURCE_DIR}/sampling/built_in_lattice.txt built_in_lattice.txt)
oncoqmc_embed(${CMAKE_CURRENT_SOURCE_DIR}/output/report.html report.html)
oncoqmc_embed(${CMAKE_CURRENT_SOURCE_DIR}/output/report.js report.js)
oncoqmc_embed(${CHART_JS} chart.js)

add_custom_target(revision BYPRODUCTS ${generated}/revision.h
  COMMAND ${CMAKE_COMMAND} -DVERSION=${PROJECT_VERSION} -DOUTPUT=${generated}/revision.h
          -P ${CMAKE_CURRENT_SOURCE_DIR}/revision.cmake
  WORKING_DIRECTORY ${PROJECT_SOURCE_DIR})

file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.cc)
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/main.cc)
# Objects rather than an archive, from which the linker would drop the plug-ins that nobody calls.
add_library(oncoqmc_library OBJECT ${sources})
add_dependencies(oncoqmc_library revision)
target_include_directories(oncoqmc_library PUBLIC ${PROJECT_SOURCE_DIR}/include
                           PRIVATE ${CMAKE_CURRENT_SOURCE_DIR} ${generated})
target_link_libraries(oncoqmc_library oncoqmc_dependencies)
oncoqmc_setup_target(oncoqmc_library)
target_compile_options(oncoqmc_library PRIVATE -Wno-overlength-strings
                       $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)

# Without inlining, the SIMD kernels would make a debug build too slow to run the tests.
set_source_files_properties(fields/synthesis.cc forward/quantities/tumor_volume.cc
                            solver/ensemble/kernels.cc solver/ensemble/linear_kernels.cc
                            solver/ensemble/newton_cg.cc PROPERTIES COMPILE_OPTIONS -O2)

add_executable(oncoqmc main.cc)
target_link_libraries(oncoqmc oncoqmc_library)
oncoqmc_setup_target(oncoqmc)
target_link_options(oncoqmc PRIVATE LINKER:--as-needed)

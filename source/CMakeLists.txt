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

set(scripts text charts maps sections patient cohort page)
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
list(REMOVE_ITEM sources ${CMAKE_CURRENT_SOURCE_DIR}/main.cc)
set(program_sources ${sources})
list(FILTER program_sources INCLUDE REGEX "/source/(server|output|cli)/[^/]*$")
list(REMOVE_ITEM sources ${program_sources})
if(ONCOQMC_SANITIZE) # The sanitizer brings its own operator new.
  list(FILTER program_sources EXCLUDE REGEX "/cli/allocation.cc$")
endif()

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
  target_compile_options(${target} PRIVATE -Wno-overlength-strings $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)
endforeach()

# Without inlining, the SIMD kernels would make a debug build too slow to run the tests.
set_source_files_properties(fields/synthesis.cc fields/matern/supernodal_solve.cc
                            forward/region_measure.cc
                            solver/ensemble/kernels.cc solver/ensemble/linear_kernels.cc
                            solver/ensemble/newton_cg.cc PROPERTIES COMPILE_OPTIONS -O2
                            SKIP_PRECOMPILE_HEADERS ON)

add_executable(oncoqmc main.cc)
target_link_libraries(oncoqmc oncoqmc_commands oncoqmc_library)
oncoqmc_setup_target(oncoqmc)
target_link_options(oncoqmc PRIVATE LINKER:--as-needed)

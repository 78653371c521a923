# The package build/python/oncoqmc: the typed Python files, and _core, which calls liboncoqmc.so.
set(Python3_EXECUTABLE ${ONCOQMC_PYTHON})
find_package(Python3 3.9 QUIET COMPONENTS Interpreter Development.Module)
if(Python3_FOUND)
  find_package(pybind11 2.10 QUIET CONFIG)
endif()
if(NOT pybind11_FOUND)
  message(WARNING "The Python module is left out. It needs pybind11 2.10 and the headers of Python "
                  "3.9, or later ones; on Debian, pybind11-dev and python3-dev.")
  return()
endif()
set(ONCOQMC_MODULE_ABI ${Python3_SOABI} CACHE INTERNAL "Tells setup.py whether this build suits it")
set(module_python_version ${Python3_VERSION_MAJOR}.${Python3_VERSION_MINOR})
set(module_python_version ${module_python_version} PARENT_SCOPE)

set(package ${CMAKE_CURRENT_BINARY_DIR}/oncoqmc)
file(GLOB files RELATIVE ${CMAKE_CURRENT_SOURCE_DIR} CONFIGURE_DEPENDS oncoqmc/*.py oncoqmc/*.pyi oncoqmc/py.typed)
foreach(file IN LISTS files)
  configure_file(${file} ${file} COPYONLY)
endforeach()

Python3_add_library(oncoqmc_python MODULE WITH_SOABI core.cc)
target_link_libraries(oncoqmc_python PRIVATE oncoqmc_shared pybind11::headers)
target_compile_definitions(oncoqmc_python PRIVATE ONCOQMC_VERSION="${PROJECT_VERSION}")
target_compile_options(oncoqmc_python PRIVATE -std=c++17 -O1 -Wall -Wextra
                       $<$<BOOL:${ONCOQMC_WERROR}>:-Werror>)
add_dependencies(products oncoqmc_python)

# Debian's Python looks in lib/python3.N/dist-packages under both /usr and /usr/local.
get_filename_component(packages ${Python3_SITEARCH} NAME)
set(destination lib/python${module_python_version}/${packages}/oncoqmc)
file(RELATIVE_PATH to_library ${CMAKE_INSTALL_PREFIX}/${destination} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(oncoqmc_python PROPERTIES
  OUTPUT_NAME _core LIBRARY_OUTPUT_DIRECTORY ${package} CXX_VISIBILITY_PRESET hidden
  INSTALL_RPATH "$ORIGIN;$ORIGIN/${to_library}")
install(TARGETS oncoqmc_python DESTINATION ${destination})
install(FILES ${files} DESTINATION ${destination})

# For setup.py. A wheel has the library beside the module.
install(TARGETS oncoqmc_python oncoqmc_shared
        LIBRARY DESTINATION . COMPONENT wheel EXCLUDE_FROM_ALL NAMELINK_SKIP)

# Defines the target oncoqmc_dependencies: all libraries beyond those that deal.II brings.
add_library(oncoqmc_dependencies INTERFACE)

# Finds a library by a header and by name. Debian's CMake files for several of them are broken or
# absent, and this way all can be pointed to alike, through CMAKE_PREFIX_PATH.
function(oncoqmc_require package header)
  find_path(${package}_INCLUDE_DIR ${header} PATH_SUFFIXES nifti suitesparse openblas hdf5/openmpi gdcm-3.0
            HINTS ${DEAL_II_INCLUDE_DIRS})
  set(found ${${package}_INCLUDE_DIR})
  set(libraries "")
  foreach(name IN LISTS ARGN)
    find_library(${name}_LIBRARY ${name} PATH_SUFFIXES hdf5/openmpi)
    list(APPEND libraries ${${name}_LIBRARY})
  endforeach()
  if("${found};${libraries}" MATCHES NOTFOUND)
    message(FATAL_ERROR "Cannot find ${header} or its library. On Debian the package is ${package}; "
                        "elsewhere install it and add its prefix to CMAKE_PREFIX_PATH.")
  endif()
  target_include_directories(oncoqmc_dependencies SYSTEM INTERFACE ${found})
  target_link_libraries(oncoqmc_dependencies INTERFACE ${libraries})
endfunction()

oncoqmc_require(libopenblas-dev openblas_config.h openblas)
oncoqmc_require(liblapacke-dev lapacke.h lapacke)
oncoqmc_require(libsuitesparse-dev cholmod.h cholmod)
oncoqmc_require(libhwy-dev hwy/highway.h hwy)
oncoqmc_require(libfftw3-dev fftw3.h fftw3)
oncoqmc_require(libgmsh-dev gmsh.h gmsh)
oncoqmc_require(libhdf5-openmpi-dev hdf5.h hdf5)
oncoqmc_require(libpugixml-dev pugixml.hpp pugixml)
oncoqmc_require(libnifti2-dev nifti2_io.h nifti2)
oncoqmc_require(libteem-dev teem/nrrd.h teem)
oncoqmc_require(libdcmtk-dev dcmtk/dcmdata/dcfilefo.h dcmdata oflog ofstd)
oncoqmc_require(libgdcm-dev gdcmImageReader.h gdcmMSFF gdcmDSED gdcmCommon)
oncoqmc_require(libpng-dev png.h png)
oncoqmc_require(libnlopt-dev nlopt.h nlopt)
oncoqmc_require(libdeflate-dev libdeflate.h deflate)
oncoqmc_require(liblz4-dev lz4.h lz4)
oncoqmc_require(liblzma-dev lzma.h lzma)
oncoqmc_require(libmuparser-dev muParser.h muparser)
oncoqmc_require(libfmt-dev fmt/core.h fmt)
oncoqmc_require(libxxhash-dev xxhash.h xxhash)
oncoqmc_require(zlib1g-dev zlib.h z)
oncoqmc_require(libboost-dev boost/math/distributions/normal.hpp)
oncoqmc_require(librandom123-dev Random123/philox.h)
oncoqmc_require(libcli11-dev CLI/CLI.hpp)
oncoqmc_require(nlohmann-json3-dev nlohmann/json.hpp)
target_compile_definitions(oncoqmc_dependencies INTERFACE OMPI_SKIP_MPICXX MPICH_SKIP_MPICXX
  # The kernels need vectors of fixed width, and SSSE3 is not worth a build of its own.
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

# GCC cannot inline Highway's NEON code across target attributes, and its names for ARM's targets
# change between releases. Every such processor has NEON, so there is nothing to dispatch.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  target_compile_options(oncoqmc_dependencies INTERFACE -march=armv8-a+crypto -DHWY_COMPILE_ONLY_STATIC)
endif()

# The layout of its classes depends on how it was built, which only pkg-config knows.
find_package(PkgConfig REQUIRED)
pkg_check_modules(HTTPLIB cpp-httplib)
if(NOT HTTPLIB_FOUND)
  message(FATAL_ERROR "Cannot find cpp-httplib. On Debian the package is libcpp-httplib-dev.")
endif()
target_link_libraries(oncoqmc_dependencies INTERFACE ${HTTPLIB_LINK_LIBRARIES})
set_source_files_properties(server/http_server.cc PROPERTIES COMPILE_OPTIONS "${HTTPLIB_CFLAGS}"
                            SKIP_PRECOMPILE_HEADERS ON)

# Debian has ITK for only some processors, so what needs it may be left out.
find_package(ITK 5 QUIET COMPONENTS ITKBiasCorrection ITKThresholding ITKSmoothing ITKMetricsv4 ITKOptimizersv4
             ITKIOTransformInsightLegacy ITKIOTransformMatlab ITKIOTransformHDF5)
file(GLOB itk_sources CONFIGURE_DEPENDS imaging/itk/*.cc)
set(unbuilt_sources ${CMAKE_CURRENT_SOURCE_DIR}/imaging/itk/absent.cc)
list(REMOVE_ITEM itk_sources ${unbuilt_sources})
if(ITK_FOUND AND NOT ONCOQMC_SANITIZE)
  list(TRANSFORM ITK_INCLUDE_DIRS PREPEND -isystem OUTPUT_VARIABLE itk_flags)
  list(REMOVE_ITEM itk_flags -isystem/usr/include)
  set_source_files_properties(${itk_sources} PROPERTIES COMPILE_OPTIONS "${itk_flags}"
                              SKIP_PRECOMPILE_HEADERS ON)
  target_link_libraries(oncoqmc_dependencies INTERFACE ITKCommon ITKStatistics ITKSmoothing ITKOptimizersv4
                        ITKIOTransformInsightLegacy ITKIOTransformMatlab ITKIOTransformHDF5)
else()
  set(unbuilt_sources ${itk_sources})
  message(STATUS "Without ITK 5, tissues, register and ITK's transform files are refused. "
                 "On Debian the package is libinsighttoolkit5-dev.")
endif()

find_file(CHART_JS chart.min.js PATH_SUFFIXES share/javascript/chart.js
          DOC "The file dist/chart.min.js of Chart.js 3")
if(NOT CHART_JS)
  message(FATAL_ERROR "Cannot find Chart.js 3. On Debian the package is libjs-chart.js; "
                      "elsewhere pass -DCHART_JS=/path/to/chart.min.js.")
endif()

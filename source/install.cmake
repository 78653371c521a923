# cmake --install, and the Debian package that cpack makes of it.
set(documents ${CMAKE_INSTALL_DATADIR}/doc/oncoqmc)

set_target_properties(oncoqmc oncoqmc_shared PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS oncoqmc)
install(DIRECTORY prm meshes DESTINATION ${CMAKE_INSTALL_DATADIR}/oncoqmc)
install(FILES doc/oncoqmc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY doc DESTINATION ${documents} PATTERN oncoqmc.1 EXCLUDE)
install(FILES README.md CITATION.cff DESTINATION ${documents})
install(FILES LICENSE DESTINATION ${documents} RENAME copyright)

# The library, its one public header, and the files for find_package(OncoQMC).
set(package ${CMAKE_INSTALL_LIBDIR}/cmake/OncoQMC)
install(TARGETS oncoqmc_shared EXPORT OncoQMC INCLUDES DESTINATION ${CMAKE_INSTALL_INCLUDEDIR})
install(FILES include/oncoqmc/oncoqmc.h DESTINATION ${CMAKE_INSTALL_INCLUDEDIR}/oncoqmc)
install(EXPORT OncoQMC NAMESPACE OncoQMC:: FILE OncoQMCConfig.cmake DESTINATION ${package})
include(CMakePackageConfigHelpers)
write_basic_package_version_file(OncoQMCConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/OncoQMCConfigVersion.cmake DESTINATION ${package})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_NAME oncoqmc)
set(CPACK_PACKAGE_CONTACT "The OncoQMC developers")
set(CPACK_PACKAGE_DESCRIPTION "Solves a Fisher-KPP equation with random coefficients under
radiotherapy and chemotherapy. Research software; not a medical device.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
set(CPACK_DEBIAN_PACKAGE_DEPENDS openmpi-bin)
if(TARGET oncoqmc_python)
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", python${module_python_version}, python3-numpy")
endif()
include(CPack)

# cmake --install, and the Debian package that cpack makes of it.
include(GNUInstallDirs)
set(documents ${CMAKE_INSTALL_DATADIR}/doc/oncoqmc)

set_target_properties(oncoqmc PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS oncoqmc)
install(DIRECTORY prm meshes DESTINATION ${CMAKE_INSTALL_DATADIR}/oncoqmc)
install(FILES doc/oncoqmc.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
install(DIRECTORY doc DESTINATION ${documents} PATTERN oncoqmc.1 EXCLUDE)
install(FILES README.md CITATION.cff DESTINATION ${documents})
install(FILES LICENSE DESTINATION ${documents} RENAME copyright)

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
include(CPack)

# What `cmake --install` and the Debian package hold.

include(CMakePackageConfigHelpers)

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/saltus)
install(TARGETS saltus_command)
install(TARGETS saltus_library EXPORT saltus)
install(DIRECTORY hybrid/include/saltus engine/include/saltus TYPE INCLUDE)
install(DIRECTORY scenarios examples DESTINATION ${CMAKE_INSTALL_DATADIR}/saltus PATTERN __pycache__ EXCLUDE)
install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
install(FILES README.md ${SALTUS_NOTICES}/third-party.txt TYPE DOC)
install(EXPORT saltus NAMESPACE saltus:: FILE saltus-config.cmake DESTINATION ${package_folder})
write_basic_package_version_file(saltus-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/saltus-config-version.cmake DESTINATION ${package_folder})

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The Saltus project")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libc6 (>= 2.36), libstdc++6 (>= 12), libgcc-s1")
set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
include(CPack)

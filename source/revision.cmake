# Run at every build: writes the version and the Git revision to OUTPUT, if they changed.
cmake_minimum_required(VERSION 3.20)
if(EXISTS .git)
  execute_process(COMMAND git describe --always --dirty OUTPUT_VARIABLE revision
                  OUTPUT_STRIP_TRAILING_WHITESPACE ERROR_QUIET)
endif()
if(revision)
  set(revision " (${revision})")
endif()
file(CONFIGURE OUTPUT ${OUTPUT} @ONLY CONTENT
     "#define ONCOQMC_VERSION \"@VERSION@\"\n#define ONCOQMC_REVISION \"@revision@\"\n")

# Runs the tests on a build with the address and undefined-behaviour sanitizers
# and checked containers. It needs GCC on Linux, and what `check.R --full` installs:
#   Rscript inst/scripts/sanitize.R [<pattern of test files>]

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- normalizePath(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "..", ".."))
source(file.path(root, "inst", "scripts", "setup.R"))
use_test_library()

work <- tempfile()
dir.create(file.path(work, "library"), recursive = TRUE)
setwd(work)
sanitizers <- "-fsanitize=address,undefined -fno-sanitize-recover=all"
writeLines(con = "Makevars", c(
  paste("CXX17FLAGS = -O1 -g1 -fno-omit-frame-pointer -D_GLIBCXX_ASSERTIONS", sanitizers),
  paste("LDFLAGS +=", sanitizers)
))
Sys.setenv(R_MAKEVARS_USER = file.path(work, "Makevars"))
require_step("Packing the sources", "build", "--no-build-vignettes", shQuote(root))
require_step("Compiling with the sanitizers", "INSTALL", "--no-test-load", "-l library", Sys.glob("*.tar.gz"))

# R is not built with the sanitizer, so its library has to be loaded first. R never
# frees some memory, so leaks are not reported.
preloaded <- vapply(c("libasan.so", "libstdc++.so"), function(name) {
  system2("g++", paste0("-print-file-name=", name), stdout = TRUE)
}, "")
Sys.setenv(LD_PRELOAD = paste(preloaded, collapse = " "), ASAN_OPTIONS = "detect_leaks=0", NOT_CRAN = "true")
# A report must reach the console, and not be lost with a test process.
Sys.setenv(TESTTHAT_PARALLEL = "false")
Sys.setenv(R_LIBS = paste(c(file.path(work, "library"), .libPaths()), collapse = ":"))
tests <- bquote(testthat::test_dir(.(file.path(root, "tests", "testthat")), .(c(commandArgs(TRUE), "")[1]),
  reporter = "check", package = "semicausal", load_package = "installed"
))
quit(status = system2(file.path(R.home("bin"), "Rscript"), c("-e", shQuote(deparse1(tests)))))

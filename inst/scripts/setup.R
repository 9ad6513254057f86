# Shared by demo.R and check.R: installs what a fresh machine lacks, and runs long steps quietly.

# Runs one of R's programs with a line of progress. Gives whether it `passed`, and its `output`.
run_step <- function(label, program, ...) {
  message(label, " ... ", appendLF = FALSE)
  log <- tempfile()
  start <- Sys.time()
  passed <- system2(file.path(R.home("bin"), program), c(...), stdout = log, stderr = log) == 0
  message(if (passed) "done" else "failed", " (", round(as.double(Sys.time() - start, units = "secs")), " s)")
  list(passed = passed, output = readLines(log, warn = FALSE))
}

# The same for `R CMD`, where a failure shows the log and ends the script.
require_step <- function(label, ...) {
  step <- run_step(label, "R", "CMD", ...)
  if (!step$passed) {
    writeLines(step$output)
    stop(label, " failed: see the log above.", call. = FALSE)
  }
  invisible(step)
}

# Makes sure that the first library on the path can be written to.
use_writable_library <- function() {
  if (file.access(.libPaths()[1], 2) != 0) {
    personal <- strsplit(Sys.getenv("R_LIBS_USER"), .Platform$path.sep)[[1]][1]
    dir.create(personal, recursive = TRUE, showWarnings = FALSE)
    .libPaths(c(personal, .libPaths()))
  }
  Sys.setenv(R_LIBS = paste(.libPaths(), collapse = .Platform$path.sep))
}

# The packages that `fields` of the DESCRIPTION name, with the versions needed.
declared_packages <- function(root, fields) {
  entries <- read.dcf(file.path(root, "DESCRIPTION"), fields)
  entries <- trimws(unlist(strsplit(entries[!is.na(entries)], ",")))
  versions <- ifelse(grepl(">=", entries), gsub(".*>=|[ )]", "", entries), "0.0")
  stats::setNames(versions, sub("[ (].*", "", entries))
}

lacking <- function(needed) {
  unique(names(needed)[!mapply(function(name, version) {
    nzchar(system.file(package = name)) && utils::packageVersion(name) >= version
  }, names(needed), needed)])
}

install_missing <- function(needed, ...) {
  if (length(lacking(needed)) == 0) {
    return(invisible())
  }
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  arguments <- tempfile()
  saveRDS(list(lacking(needed), repos = getOption("repos"), Ncpus = 2, ...), arguments)
  # install.packages() only warns of a failure.
  code <- "job <- readRDS(commandArgs(TRUE)); do.call(install.packages, job); stopifnot(job[[1]] %in% .packages(TRUE))"
  step <- run_step(paste("Installing", toString(lacking(needed), 90)), "Rscript", "-e", shQuote(c(code, arguments)))
  if (length(lacking(needed)) > 0) {
    writeLines(step$output)
    stop("Could not install ", toString(lacking(needed)), call. = FALSE)
  }
}

# Packages that only the tests use go to a cache, so that the newer versions they
# may need do not replace the user's.
use_test_library <- function() {
  cache <- file.path(tools::R_user_dir("semicausal", "cache"), getRversion())
  dir.create(cache, recursive = TRUE, showWarnings = FALSE)
  .libPaths(c(cache, .libPaths()))
  use_writable_library()
}

# They are built without optimisation, which is several times quicker.
install_for_tests <- function(needed) {
  use_test_library()
  flags <- tempfile()
  writeLines(paste0(c("C", "CXX", "CXX11", "CXX14", "CXX17"), "FLAGS = -O0"), flags)
  before <- Sys.getenv("R_MAKEVARS_USER")
  on.exit(if (nzchar(before)) Sys.setenv(R_MAKEVARS_USER = before) else Sys.unsetenv("R_MAKEVARS_USER"))
  if (length(tools::makevars_user()) == 0) Sys.setenv(R_MAKEVARS_USER = flags)
  tryCatch(install_missing(needed, INSTALL_opts = c("--no-byte-compile", "--no-docs")), error = function(e) {
    message(conditionMessage(e), ". The tests that need them will be skipped.")
    Sys.setenv(`_R_CHECK_FORCE_SUGGESTS_` = "false")
  })
}

use_writable_library()
if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")

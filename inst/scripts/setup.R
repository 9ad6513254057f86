# Shared by demo.R and check.R: installs what a fresh machine lacks.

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

install_missing <- function(needed) {
  if (length(lacking(needed)) == 0) {
    return(invisible())
  }
  if ("@CRAN@" %in% getOption("repos")) utils::chooseCRANmirror(ind = 1, local.only = TRUE)
  utils::install.packages(lacking(needed), Ncpus = 2)
  if (length(lacking(needed)) > 0) stop("Could not install ", toString(lacking(needed)))
}

r_command <- function(...) system2(file.path(R.home("bin"), "R"), c("CMD", ...))

use_writable_library()
if (!nzchar(Sys.getenv("MAKEFLAGS"))) Sys.setenv(MAKEFLAGS = "-j2")

# Runs the tests:
#   Rscript inst/scripts/check.R
# This needs only the package's own imports and testthat, and lists the tests that it skips for want of others.
#   Rscript inst/scripts/check.R --full [<options of R CMD check>]
# also installs the suggested packages, builds the vignettes and runs R CMD check.
# Any error or warning fails. The last line counts the tests' expectations.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- normalizePath(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "..", ".."))
source(file.path(root, "inst", "scripts", "setup.R"))

full <- length(commandArgs(TRUE)) > 0
suggested <- declared_packages(root, "Suggests")
imported <- declared_packages(root, c("Imports", "LinkingTo"))
if (full) install_missing(imported)
# cobalt brings a vctrs that breaks earlier versions of dplyr, which mice uses.
install_for_tests(if (full) c(suggested, dplyr = "1.1.0") else c(imported, suggested[c("testthat", "withr")]))

reference <- file.path(dirname(root), "shared", "data")
if (!nzchar(Sys.getenv("SEMICAUSAL_DATA"))) Sys.setenv(SEMICAUSAL_DATA = reference)
Sys.setenv(NOT_CRAN = "true", SEMICAUSAL_SOURCE = root)

work <- tempfile()
dir.create(work)
setwd(work)
# Debugging information is slow to compile, and is most of the installed size.
if (length(tools::makevars_user()) == 0) {
  writeLines("CXX17FLAGS += -g0", "Makevars")
  Sys.setenv(R_MAKEVARS_USER = file.path(work, "Makevars"))
}

read_logs <- function(...) as.character(unlist(lapply(Sys.glob(file.path(...)), readLines)))

# Both give whether all else went well, and the output of the tests.
check_package <- function() {
  vignettes <- length(lacking(suggested["rmarkdown"])) == 0 && rmarkdown::pandoc_available()
  if (!vignettes) message("pandoc is not installed, so the vignettes are left out.")
  passed <- r_command("build", if (!vignettes) "--no-build-vignettes", shQuote(root)) == 0 && r_command(
    "check", "--no-manual", if (!vignettes) "--ignore-vignettes", setdiff(commandArgs(TRUE), "--full"),
    Sys.glob("semicausal_*.tar.gz")
  ) == 0
  output <- read_logs("semicausal.Rcheck", "tests", "testthat.Rout*")
  list(
    passed = passed && !any(grepl("^Status:.*(WARNING|ERROR)", read_logs("semicausal.Rcheck", "00check.log"))),
    output = if (length(output) > 0) output else read_logs("semicausal.Rcheck", "00install.out")
  )
}

test_package <- function() {
  dir.create("library")
  stopifnot(r_command("build", "--no-build-vignettes", shQuote(root)) == 0)
  message("Compiling semicausal.")
  if (r_command("INSTALL", "-l library", Sys.glob("semicausal_*.tar.gz"), output = "install.log") != 0) {
    return(list(passed = FALSE, output = readLines("install.log")))
  }
  Sys.setenv(R_LIBS = paste(c(file.path(work, "library"), .libPaths()), collapse = .Platform$path.sep))
  file.copy(file.path(root, "tests"), ".", recursive = TRUE)
  setwd("tests")
  message("Running the tests. Add --full for the suggested packages, the vignettes and R CMD check.")
  status <- system2(file.path(R.home("bin"), "Rscript"), "testthat.R", stdout = "log", stderr = "log")
  list(passed = status == 0, output = readLines("log"))
}

result <- if (full) check_package() else test_package()
tally <- utils::tail(grep("[ FAIL", result$output, fixed = TRUE, value = TRUE), 1)
counts <- as.integer(unlist(regmatches(tally, gregexpr("[0-9]+", tally))))
clean <- result$passed && length(counts) == 4 && all(counts[1:2] == 0)
# The output gives the reason for each skipped test.
if (!clean || counts[3] > 0) writeLines(result$output)
if (length(counts) == 4) {
  cat(counts[4], " passed, ", counts[1], " failed, ", counts[3], " skipped\n", sep = "")
}
quit(status = if (clean) 0 else 1)

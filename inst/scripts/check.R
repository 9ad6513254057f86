# Runs the tests:
#   Rscript inst/scripts/check.R
# This needs only the package's own imports and testthat, and lists the tests that it skips: the slowest, and
# those that need other packages.
#   Rscript inst/scripts/check.R --full [<options of R CMD check>]
# also installs the suggested packages, builds the vignettes and runs R CMD check.
# Any error or warning fails, with --full also one of the compiler. The last line counts the tests' expectations.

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
Sys.setenv(NOT_CRAN = "true", SEMICAUSAL_SOURCE = root, SEMICAUSAL_QUICK = tolower(!full))

work <- tempfile()
dir.create(work)
setwd(work)
# Debugging information is slow to compile, and is most of the installed size. -O1 saves the quick run more.
# R CMD build and R CMD check each install the package, and ccache spares the second its compile.
if (length(tools::makevars_user()) == 0) {
  cached <- full && nzchar(Sys.which("ccache"))
  writeLines(c("CXX17FLAGS += -g0", if (!full) "CXX17FLAGS += -O1", if (cached) "CXX17 := ccache $(CXX17)"), "Makevars")
  Sys.setenv(R_MAKEVARS_USER = file.path(work, "Makevars"), CCACHE_DIR = file.path(work, "ccache"))
}

read_logs <- function(...) as.character(unlist(lapply(Sys.glob(file.path(...)), readLines)))

# The items of R CMD check's log that have something to say, and its status.
findings <- function(log) {
  items <- split(log, cumsum(grepl("^([*] |Status:)", log)))
  as.character(unlist(Filter(function(item) any(grepl("(NOTE|WARNING|ERROR)$|^Status:", item)), items)))
}

# Both give whether all else went well, and the output of the tests.
check_package <- function() {
  vignettes <- length(lacking(suggested["rmarkdown"])) == 0 && rmarkdown::pandoc_available()
  if (!vignettes) message("pandoc is not installed, so the vignettes are left out.")
  require_step("Building semicausal", "build", if (!vignettes) "--no-build-vignettes", shQuote(root))
  # The build has just run the vignettes.
  check <- run_step(
    "Running R CMD check and the tests", "R", "CMD", "check", "--no-manual",
    if (vignettes) "--no-vignettes" else "--ignore-vignettes", setdiff(commandArgs(TRUE), "--full"),
    Sys.glob("semicausal_*.tar.gz")
  )
  log <- read_logs("semicausal.Rcheck", "00check.log")
  writeLines(if (check$passed) findings(log) else check$output)
  install <- read_logs("semicausal.Rcheck", "00install.out")
  output <- read_logs("semicausal.Rcheck", "tests", "testthat.Rout*")
  warned <- any(grepl("warning:", install, fixed = TRUE))
  if (warned || length(output) == 0) writeLines(c(install, if (warned) "The compiler gave a warning."))
  list(passed = check$passed && !warned && !any(grepl("^Status:.*(WARNING|ERROR)", log)), output = output)
}

test_package <- function() {
  dir.create("library")
  require_step("Packing the sources", "build", "--no-build-vignettes", shQuote(root))
  require_step("Compiling semicausal", "INSTALL", "-l library", Sys.glob("semicausal_*.tar.gz"))
  Sys.setenv(R_LIBS = paste(c(file.path(work, "library"), .libPaths()), collapse = .Platform$path.sep))
  file.copy(file.path(root, "tests"), ".", recursive = TRUE)
  setwd("tests")
  # Test code runs too few times to repay R's compiler, and a larger heap is collected less often.
  Sys.setenv(R_ENABLE_JIT = "0", R_NSIZE = "3000k", R_VSIZE = "256M")
  run_step("Running the tests", "Rscript", "testthat.R")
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

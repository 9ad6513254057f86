# Builds the package, and runs R CMD check and with it the tests:
#   Rscript inst/scripts/check.R [<options of R CMD check>]
# Any error or warning fails. The last line counts the tests' expectations.

script <- sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE))
root <- normalizePath(file.path(dirname(gsub("~+~", " ", script, fixed = TRUE)), "..", ".."))
source(file.path(root, "inst", "scripts", "setup.R"))

install_missing(declared_packages(root, c("Imports", "LinkingTo")))
# cobalt brings a vctrs that breaks earlier versions of dplyr, which mice uses.
install_for_tests(c(declared_packages(root, "Suggests"), dplyr = "1.1.0"))

reference <- file.path(dirname(root), "shared", "data")
if (!nzchar(Sys.getenv("SEMICAUSAL_DATA"))) Sys.setenv(SEMICAUSAL_DATA = reference)
Sys.setenv(NOT_CRAN = "true")

vignettes <- rmarkdown::pandoc_available()
if (!vignettes) message("pandoc is not installed, so the vignettes are left out.")

work <- tempfile()
dir.create(work)
setwd(work)
status <- r_command("build", if (!vignettes) "--no-build-vignettes", shQuote(root))
if (status == 0) {
  status <- r_command(
    "check", "--no-manual", if (!vignettes) "--ignore-vignettes", commandArgs(TRUE),
    Sys.glob("semicausal_*.tar.gz")
  )
}

read_logs <- function(pattern) {
  as.character(unlist(lapply(Sys.glob(file.path("semicausal.Rcheck", pattern)), readLines)))
}
tests <- read_logs("tests/testthat.Rout*")
tally <- utils::tail(grep("[ FAIL", tests, fixed = TRUE, value = TRUE), 1)
counts <- as.integer(unlist(regmatches(tally, gregexpr("[0-9]+", tally))))
clean <- status == 0 && length(counts) == 4 && all(counts[1:2] == 0) &&
  !any(grepl("^Status:.*(WARNING|ERROR)", read_logs("00check.log")))
if (!clean) writeLines(if (length(tests) > 0) tests else read_logs("00install.out"))
if (length(counts) == 4) {
  cat(counts[4], " passed, ", counts[1], " failed, ", counts[3], " skipped\n", sep = "")
}
quit(status = if (clean) 0 else 1)

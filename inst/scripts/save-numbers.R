# Records the numbers, result fields and signatures of the installed release, for later
# releases to be tested against. Run it once for each release, from the top of the tree:
#   Rscript inst/scripts/save-numbers.R

library(semicausal)
for (helper in c("helper-families.R", "helper-released.R")) source(file.path("tests", "testthat", helper))

record <- function(kind, value) {
  path <- file.path("tests", "testthat", "fixtures", paste0(kind, "-", packageVersion("semicausal"), ".rds"))
  if (file.exists(path)) {
    return(message(path, " belongs to a release, and stays as it is."))
  }
  saveRDS(value, path, compress = "xz")
}

record("numbers", list(results = lapply(released_calls(), released_result), signatures = current_signatures()))
record("families", lapply(family_calls, lapply, family_result))

# Records the numbers, result fields and signatures of the installed release, for later
# releases to be tested against. Run it once for each release, from the top of the tree:
#   Rscript inst/scripts/save-numbers.R

library(semicausal)
for (helper in c("helper-families.R", "helper-released.R")) source(file.path("tests", "testthat", helper))

path <- file.path("tests", "testthat", "fixtures", paste0("numbers-", packageVersion("semicausal"), ".rds"))
if (file.exists(path)) stop(path, " belongs to a release, and must not change.")
saveRDS(list(results = lapply(released_calls(), released_result), signatures = current_signatures()), path,
  compress = "xz"
)

# Saves a result of each class, with what its methods give, for later releases to be
# tested against. Run it once for each release, from the top of the tree:
#   Rscript inst/scripts/save-fits.R

library(semicausal)
source(file.path("tests", "testthat", "helper-families.R"))

name <- paste0("format-", semicausal:::format_version, "-release-", packageVersion("semicausal"), ".rds")
path <- file.path("tests", "testthat", "fixtures", name)
if (file.exists(path)) stop(path, " belongs to a release, and must not change.")

results <- all_results()
saveRDS(list(results = results, answers = lapply(results, later_answers)), path, compress = "xz")

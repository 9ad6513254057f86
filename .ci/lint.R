# Lints all R code, the tests, scripts and vignettes included.

source(file.path("inst", "scripts", "setup.R"))
install_missing(c(lintr = "3.0.0", pkgload = "1.3.0"))

# The usage linter looks names up in the namespace and on the search path, so
# load the package's R code, the test helpers and the scripts' shared tools.
suppressWarnings(pkgload::load_all(compile = FALSE, quiet = TRUE))
for (file in Sys.glob(file.path("inst", "*", c("tools.R", "designs.R")))) {
  for (code in parse(file)) {
    if (identical(code[[1]], quote(`<-`))) assign(as.character(code[[2]]), function(...) NULL)
  }
}

files <- list.files(c(".ci", "R", "inst", "tests", "vignettes"), "\\.(R|Rmd)$",
  recursive = TRUE, full.names = TRUE
)
lint <- lintr::lint
lints <- parallel::mclapply(setdiff(files, "R/RcppExports.R"), lint)
for (found in lints[lengths(lints) > 0]) print(found)
cat("lintr:", sum(lengths(lints)), "lints in", length(lints), "files\n")
quit(status = as.integer(sum(lengths(lints)) > 0))

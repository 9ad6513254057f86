# Knits the vignettes whose data may not be distributed, so that the package can
# ship their results. From the top of the source tree, with semicausal installed:
#   SEMICAUSAL_DATA=<folder of the data> Rscript inst/scripts/precompute.R [<name> ...]

Sys.setenv(SEMICAUSAL_DATA = normalizePath(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), mustWork = TRUE))
setwd("vignettes")
names <- commandArgs(trailingOnly = TRUE)
if (length(names) == 0) names <- sub("\\.Rmd$", "", list.files("sources"))

for (name in names) {
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, fig.width = 6.5, fig.height = 4, dpi = 90,
    fig.cap = "", fig.path = paste0("figures/", name, "-")
  )
  knitr::knit(file.path("sources", paste0(name, ".Rmd")), paste0(name, ".Rmd"), quiet = TRUE, envir = new.env())
}

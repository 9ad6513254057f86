# Knits the vignettes whose data may not be distributed, so that the package can
# ship their results, and draws the figure of the README. From the top of the source tree, with semicausal installed:
#   SEMICAUSAL_DATA=<folder of the data> Rscript inst/scripts/precompute.R [<name> ...]

Sys.setenv(SEMICAUSAL_DATA = normalizePath(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), mustWork = TRUE))
names <- commandArgs(trailingOnly = TRUE)
if (length(names) == 0) names <- c("readme", sub("\\.Rmd$", "", list.files(file.path("vignettes", "sources"))))

if ("readme" %in% names) {
  grDevices::png(file.path("man", "figures", "overlap.png"), 800, 340, res = 100)
  graphics::par(mar = c(4, 4, 2, 1))
  plot(semicausal::effect_aipw(death ~ rhc | ., semicausal::study_data("rhc"), seed = 1))
  invisible(grDevices::dev.off())
}

setwd("vignettes")
for (name in setdiff(names, "readme")) {
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, fig.width = 6.5, fig.height = 4, dpi = 90,
    fig.cap = "", fig.path = paste0("figures/", name, "-")
  )
  knitr::knit(file.path("sources", paste0(name, ".Rmd")), paste0(name, ".Rmd"), quiet = TRUE, envir = new.env())
}

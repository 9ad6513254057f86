# Knits the vignettes whose data do not come with the package, so that it can
# ship their results, and draws the figure of the README. From the top of the source tree, with semicausal installed:
#   SEMICAUSAL_DATA=<folder of the data> Rscript inst/scripts/precompute.R [<name> ...]
# The folder holds each study's prepared extract, or else the public file that its vignette names.

folder <- normalizePath(Sys.getenv("SEMICAUSAL_DATA", "../shared/data"), mustWork = TRUE)
extracts <- c(jtpa = "jtpa-women.csv", cps = "cps-2009-men.csv", ifls = "ifls-2000.csv", framingham = "framingham.csv")

# A vignette names the file in its reader's working directory. This looks in the folder instead.
from_folder <- function(name, file = NULL) {
  if (!is.null(file)) {
    extract <- file.path(folder, extracts[[name]])
    file <- if (file.exists(extract)) extract else file.path(folder, file)
  }
  semicausal::study_data(name, file)
}

# The name of a source starts with an underscore, so that pkgdown takes it for no article.
names <- commandArgs(trailingOnly = TRUE)
if (length(names) == 0) names <- c("readme", gsub("^_|\\.Rmd$", "", list.files(file.path("vignettes", "sources"))))

if ("readme" %in% names) {
  grDevices::png(file.path("man", "figures", "overlap.png"), 800, 340, res = 100)
  graphics::par(mar = c(4, 4, 2, 1))
  plot(semicausal::effect_aipw(death ~ rhc | ., semicausal::study_data("rhc"), seed = 1))
  invisible(grDevices::dev.off())
}

# Messages about the time that a call takes depend on the machine.
options(semicausal.patience = Inf)
setwd("vignettes")
for (name in setdiff(names, "readme")) {
  knitr::opts_chunk$set(
    collapse = TRUE, comment = "#>", error = FALSE, fig.width = 6.5, fig.height = 4, dpi = 90,
    fig.cap = "", fig.path = paste0("figures/", name, "-")
  )
  knitr::knit(file.path("sources", paste0("_", name, ".Rmd")), paste0(name, ".Rmd"),
    quiet = TRUE, envir = list2env(list(study_data = from_folder), parent = globalenv())
  )
}

#' Data from published studies
#'
#' @section `"rhc"`:
#' Right heart catheterisation in 5,735 critically ill patients, collected by the
#' SUPPORT investigators (Connors et al. 1996) and distributed by Vanderbilt
#' Biostatistics. This copy is rebuilt from the ATbounds package.
#'
#' | Column | Meaning |
#' |---|---|
#' | `death` | 1 if the patient died |
#' | `rhc` | 1 if the patient was catheterised |
#' | `sex`, `race`, `income`, `insurance` | unordered factors |
#' | `primary`, `secondary` | disease categories |
#' | `age` | in years |
#'
#' @param name The name of a data set.
#' @return A data frame.
#' @references Connors, A. F. et al. (1996). The effectiveness of right heart
#'   catheterization in the initial care of critically ill patients. *JAMA*,
#'   276, 889-897.
#' @examples
#' summary(study_data("rhc"))
#' @export
study_data <- function(name) {
  folder <- system.file("extdata", package = "semicausal")
  known <- sub("\\.rds$", "", list.files(folder, "\\.rds$"))
  name <- check_choice(if (!missing(name)) name, known, "name")
  readRDS(file.path(folder, paste0(name, ".rds")))
}

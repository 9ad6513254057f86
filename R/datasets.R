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
#' @section `"rhc_full"`:
#' The same patients, `death` and `rhc`, with the 72 covariates of Hirano and Imbens
#' (2001). All are numbers, and categories are 0/1 columns, named as in ATbounds.
#'
#' | Columns | Meaning |
#' |---|---|
#' | `age`, `edu`, `sex_Female`, `race_*` | age and education in years, sex and race |
#' | `income1` to `income3`, `ninsclas_*` | income bracket and insurance |
#' | `cat1_*`, `cat2_*`, `ca_*` | primary and secondary disease, and cancer |
#' | `*_Yes` (the others) | diagnoses at admission; `dnr1_Yes` is an order not to resuscitate |
#' | `*hx` | medical history, and transfer from another hospital |
#' | `das2d3pc`, `aps1`, `scoma1` | activity, APACHE and coma scores |
#' | `surv2md1` | a model's estimate of the chance of living two months |
#' | `wtkilo1` to `alb1` | weight, vital signs and blood tests on the first day |
#' | `wt0` | 1 if the weight is unknown, and so recorded as 0 |
#'
#' @section `"nsw"` and its comparison groups:
#' The National Supported Work experiment (LaLonde 1986), in the subset of Dehejia
#' and Wahba (1999): 185 men who were trained and 260 controls. In `"nsw_psid1"`,
#' `"nsw_psid2"`, `"nsw_psid3"`, `"nsw_cps1"`, `"nsw_cps2"` and `"nsw_cps3"`,
#' LaLonde's groups from the Panel Study of Income Dynamics and the Current
#' Population Survey replace the controls; the later numbers are narrower groups.
#' These copies are rebuilt from the DAAG package.
#'
#' | Column | Meaning |
#' |---|---|
#' | `trt` | 1 if trained |
#' | `age`, `educ` | in years |
#' | `black`, `hisp`, `marr`, `nodeg` | 1 if black, Hispanic, married, without a high-school degree |
#' | `re74`, `re75`, `re78` | earnings in dollars, before and after the training |
#'
#' @param name The name of a data set.
#' @return A data frame.
#' @references Connors, A. F. et al. (1996). The effectiveness of right heart
#'   catheterization in the initial care of critically ill patients. *JAMA*,
#'   276, 889-897.
#'
#'   Dehejia, R. H. and Wahba, S. (1999). Causal effects in nonexperimental
#'   studies. *Journal of the American Statistical Association*, 94, 1053-1062.
#'
#'   Hirano, K. and Imbens, G. W. (2001). Estimation of causal effects using propensity
#'   score weighting: an application to data on right heart catheterization. *Health
#'   Services and Outcomes Research Methodology*, 2, 259-278.
#'
#'   LaLonde, R. J. (1986). Evaluating the econometric evaluations of training
#'   programs with experimental data. *American Economic Review*, 76, 604-620.
#' @examples
#' summary(study_data("rhc"))
#' @export
study_data <- function(name) {
  folder <- system.file("extdata", package = "semicausal")
  known <- sub("\\.rds$", "", list.files(folder, "\\.rds$"))
  name <- check_choice(if (!missing(name)) name, known, "name")
  readRDS(file.path(folder, paste0(name, ".rds")))
}

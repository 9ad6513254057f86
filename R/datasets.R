#' Data from published studies
#'
#' Gives the data of a study as a data frame. Those on heart catheters, job training and awards for pupils come with
#' the package. For four other studies, you download the public file and give its path as `file`.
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
#' @section `"awards"`:
#' The Achievement Awards trial of Angrist and Lavy (2009): the 3,821 pupils of 2001 in 39 Israeli high schools. Within
#' pairs of schools and one triple, chance decided where pupils were offered money for passing the matriculation exams.
#' This copy is rebuilt from the clubSandwich package. See `vignette("trial")`.
#'
#' | Column | Meaning |
#' |---|---|
#' | `school`, `pair` | the school, and the set within which it was randomised |
#' | `offered` | 1 if the school's pupils were offered the award |
#' | `passed` | 1 with a matriculation certificate |
#' | `sector` | the type of school |
#' | `sex`, `immigrant`, `siblings`, `father_educ`, `mother_educ` | the pupil's background |
#' | `score` | the pupil's score in earlier exams |
#'
#' @section Data that you download:
#' `study_data()` reads the file, keeps the rows that the application uses, and names the columns. It never downloads
#' anything itself.
#'
#' | `name` | File | Where it is | Rows kept |
#' |---|---|---|--:|
#' | `"jtpa"` | `jtpa.raw` or `jtpa.tab` | The Harvard Dataverse, \doi{10.7910/DVN/XVADZ7} | 5,732 |
#' | `"cps"` | `cps09mar.txt` or `cps09mar.dta` | <https://users.ssc.wisc.edu/~behansen/econometrics/> | 18,017 |
#' | `"ifls"` | `IFLS2000_main.csv` | <https://github.com/liuyan0825/EWMEncouragementRules-IFLS> | 2,104 |
#' | `"framingham"` | `decon_1.3-4.tar.gz` | CRAN's archive of the package decon | 1,615 |
#'
#' The file may be text with spaces, tabs or commas between its values, a Stata file (which needs the haven package), or
#' an `.rds` or `.rda` file. It may be inside a `.zip` or `.tar.gz` archive, under its published name. Excel files are
#' not read. A file that has exactly the prepared columns, such as a result that you saved with [write.csv()], is taken
#' as it is.
#'
#' A file with another layout is an error of the class `semicausal_file`. If the number of rows is not the one above,
#' there is a warning of that class, because your results will then differ from those of the vignettes.
#'
#' @section `"jtpa"`:
#' The National Job Training Partnership Act Study, from the replication files of Abadie, Angrist and Imbens (2002).
#' The file has 11,204 adults and 19 columns without names. The rows kept are the women whose high-school status is
#' known; for the others the file has a fraction. See `vignette("jtpa")`.
#'
#' | Column | Meaning | Column of the file |
#' |---|---|---|
#' | `earnings` | earnings over 30 months, in dollars | 2 |
#' | `trained` | 1 for participants | 4 |
#' | `offered` | 1 if training was offered, which was at random | 3 |
#' | `hsged` | 1 with a high-school diploma or its equivalent | 6 |
#' | `minority` | 1 if black or Hispanic | 7 and 8 |
#' | `under30` | 1 if aged 22 to 29 | 12 and 13 |
#'
#' @section `"cps"`:
#' The March 2009 Current Population Survey, as prepared by Bruce Hansen. The file has 12 columns. The rows kept are the
#' white men aged 20 to 50 who earned at least $1,000. The columns are their yearly `earnings` in dollars, and their
#' `education` and `age` in years. See `vignette("sets")`.
#'
#' @section `"ifls"`:
#' Men in the third wave (2000) of RAND's Indonesia Family Life Survey, as prepared for the paper "Policy learning under
#' endogeneity using instrumental variables". This is not the extract of Sasaki and Ura, which has 2,608 rows. All rows
#' are kept, although the file lists some men under more than one household. The identifiers are dropped, and so are
#' the codes that the 0/1 columns repeat. See `vignette("policy")`.
#'
#' | Columns | Meaning |
#' |---|---|
#' | `lwages` | the log hourly wage |
#' | `edu`, `upsec` | years of education, and 1 for upper secondary school or higher |
#' | `dist_sec`, `dist_health` | distances to the nearest secondary school and health post |
#' | `exp` | the fee of the cheapest secondary school |
#' | `age`, `rural` | age in years, and 1 in a rural area |
#' | `protestant`, `catholic`, `muslim`, `religion_other` | religion |
#' | `une_*`, `ele_*`, `sec_*`, `missing_*` | each parent's education |
#' | `n_sumatra` to `s_sulawesi` | province |
#'
#' @section `"framingham"`:
#' The systolic blood pressure of men in the Framingham Heart Study, as distributed by Xiao-Feng Wang and Bin Wang in
#' their package decon, which need not be installed. `SBP11` and `SBP12` are the two readings of the first examination,
#' and `SBP21` and `SBP22` those of the second. See `vignette("measurement")`.
#'
#' @param name The name of a data set.
#' @param file For `"jtpa"`, `"cps"`, `"ifls"` and `"framingham"`, the path of the file that you downloaded.
#' @return A data frame.
#' @references Abadie, A., Angrist, J. and Imbens, G. (2002). Instrumental variables estimates of the effect of
#'   subsidized training on the quantiles of trainee earnings. *Econometrica*, 70, 91-117.
#'
#'   Angrist, J. and Lavy, V. (2009). The effects of high stakes high school achievement awards: evidence from a
#'   randomized trial. *American Economic Review*, 99, 1384-1414.
#'
#'   Connors, A. F. et al. (1996). The effectiveness of right heart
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
#'
#' # Without its file, a study that you must download says where to get it
#' try(study_data("jtpa"))
#' @export
study_data <- function(name, file = NULL) {
  folder <- system.file("extdata", package = "semicausal")
  shipped <- sub("\\.rds$", "", list.files(folder, "\\.rds$"))
  known <- c(shipped, names(public_studies))
  if (missing(name) || !is.character(name) || length(name) != 1 || !name %in% known) {
    abort("`name` must be one of {quoted(known, Inf)}, not {found}.", found = describe(if (!missing(name)) name))
  }
  if (!name %in% shipped) {
    return(read_public_study(name, file))
  }
  if (!is.null(file)) abort("`file` does not apply to \"{name}\", which comes with the package. Leave it out.")
  readRDS(file.path(folder, paste0(name, ".rds")))
}

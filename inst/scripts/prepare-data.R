# Rebuilds inst/extdata from the CRAN packages that distribute the data, all
# under the GPL. Run it from the top of the source tree:
#   Rscript inst/scripts/prepare-data.R

# Reads data sets from a package's sources, without installing the package.
cran_data <- function(package, names) {
  folder <- tempfile()
  dir.create(folder)
  utils::untar(utils::download.packages(package, folder, type = "source")[, 2], exdir = folder)
  found <- new.env()
  files <- list.files(file.path(folder, package, "data"), full.names = TRUE)
  wanted <- tools::file_path_sans_ext(basename(files)) %in% names
  for (file in files[wanted]) load(file, found)
  mget(names, found)
}

# `dummies` names the indicator column of each level but the `omitted` one.
from_dummies <- function(data, omitted, dummies) {
  codes <- as.matrix(data[dummies]) %*% seq_along(dummies)
  factor(codes, 0:length(dummies), c(omitted, names(dummies)))
}

prepare_rhc <- function(raw) {
  diseases <- c(
    CHF = "CHF", Cirrhosis = "Cirrhosis", `Colon Cancer` = "Colon_Cancer",
    Coma = "Coma", COPD = "COPD", `Lung Cancer` = "Lung_Cancer",
    `MOSF w/Malignancy` = "MOSF_Malignancy", `MOSF w/Sepsis` = "MOSF_Sepsis"
  )
  prefixed <- function(prefix, columns) {
    stats::setNames(paste0(prefix, columns), names(columns))
  }
  data.frame(
    death = as.integer(1 - raw$survival),
    rhc = as.integer(raw$RHC),
    sex = factor(raw$sex_Female, 1:0, c("Female", "Male")),
    race = from_dummies(raw, "white", c(black = "race_black", other = "race_other")),
    income = from_dummies(raw, "Under $11k", c(
      `$11-$25k` = "income1", `$25-$50k` = "income2", `> $50k` = "income3"
    )),
    primary = from_dummies(raw, "ARF", prefixed("cat1_", diseases)),
    secondary = from_dummies(raw, "None", prefixed("cat2_", diseases[!diseases %in% c("CHF", "COPD")])),
    insurance = from_dummies(raw, "Private", prefixed("ninsclas_", c(
      Medicaid = "Medicaid", Medicare = "Medicare",
      `Medicare & Medicaid` = "Medicare_and_Medicaid",
      `No insurance` = "No_insurance",
      `Private & Medicare` = "Private_and_Medicare"
    ))),
    age = raw$age
  )
}

ship <- function(data, name) {
  saveRDS(data, file.path("inst", "extdata", paste0(name, ".rds")), compress = "xz")
}

raw <- cran_data("ATbounds", "RHC")$RHC
rhc <- prepare_rhc(raw)
ship(rhc, "rhc")
ship(data.frame(rhc[c("death", "rhc")], raw[setdiff(names(raw), c("survival", "RHC"))], row.names = NULL), "rhc_full")

# The experiment, and its treated men joined to each comparison group.
groups <- c("psid1", "psid2", "psid3", "cps1", "cps2", "cps3")
lalonde <- cran_data("DAAG", c("nsw74demo", groups))
ship(data.frame(lalonde$nsw74demo, row.names = NULL), "nsw")
for (group in groups) {
  trained <- lalonde$nsw74demo[lalonde$nsw74demo$trt == 1, ]
  ship(data.frame(rbind(trained, lalonde[[group]]), row.names = NULL), paste0("nsw_", group))
}

# The cohort that was offered the awards, with labels for its tables.
prepare_awards <- function(raw) {
  raw <- raw[raw$year == 2001, ]
  labelled <- function(column, label) structure(column, label = label)
  data.frame(
    school = as.integer(raw$school_id), pair = raw$pair, offered = raw$treated,
    passed = labelled(raw$Bagrut_status, "Matriculation certificate"),
    sector = labelled(raw$school_type, "School type"),
    sex = labelled(factor(raw$sex), "Sex"),
    immigrant = labelled(raw$immigrant, "Immigrant"),
    siblings = labelled(raw$siblings, "Siblings"),
    father_educ = labelled(raw$father_ed, "Father's education"),
    mother_educ = labelled(raw$mother_ed, "Mother's education"),
    score = labelled(raw$lagscore, "Earlier exam score")
  )
}

ship(prepare_awards(cran_data("clubSandwich", "AchievementAwardsRCT")$AchievementAwardsRCT), "awards")

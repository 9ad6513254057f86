# The studies whose data the user downloads, and how each public file becomes a data frame.

ifls_dummies <- list(
  religion = c("protestant", "catholic", "muslim", "religion_other"),
  place = c(
    "rural", "n_sumatra", "w_sumatra", "s_sumatra", "lampung", "jakarta", "c_java", "yogyakarta", "e_java", "bali",
    "w_nussa_tengara", "s_kalimanthan", "s_sulawesi"
  ),
  schooling = c("upsec", "une_p", "ele_p", "sec_p", "missing_p", "une_m", "ele_m", "sec_m", "missing_m")
)
ifls_columns <- c(
  "age", ifls_dummies$religion, ifls_dummies$place, "lwages", "edu", ifls_dummies$schooling, "dist_sec", "exp",
  "dist_health"
)

# A study has the `file` to download and its `source`; the `stem` of its table's name within an archive; the `layout` of
# that table, of which `prepare()` reads the columns `used`; and the `columns` and number of `rows` that result.
# Columns in `binary`, of either table, hold only 0 and 1.
public_studies <- list(
  jtpa = list(
    file = "jtpa.raw", source = "the Harvard Dataverse (https://doi.org/10.7910/DVN/XVADZ7)", stem = "jtpa",
    layout = c(
      "recid", "earnings", "offered", "trained", "sex", "hsorged", "black", "hispanic", "married", "wkless13", "afdc",
      "age2225", "age2629", "age3035", "age3644", "age4554", "class_tr", "ojt_jsa", "f2sms"
    ),
    used = c("earnings", "offered", "trained", "sex", "hsorged", "black", "hispanic", "age2225", "age2629"),
    prepare = function(raw) {
      # An unknown high-school status is filled in with a fraction.
      women <- raw[raw$sex == 0 & raw$hsorged %in% 0:1, ]
      cbind(women,
        hsged = women$hsorged, minority = pmax(women$black, women$hispanic),
        under30 = pmax(women$age2225, women$age2629)
      )
    },
    columns = c("earnings", "trained", "offered", "hsged", "minority", "under30"), rows = 5732,
    binary = c("offered", "trained", "sex", "hsged", "minority", "under30")
  ),
  cps = list(
    file = "cps09mar.txt", source = "Bruce Hansen's page (https://users.ssc.wisc.edu/~behansen/econometrics/)",
    stem = "cps09mar",
    layout = c(
      "age", "female", "hisp", "education", "earnings", "hours", "week", "union", "uncov", "region", "race", "marital"
    ),
    used = c("age", "female", "education", "earnings", "race"),
    prepare = function(raw) {
      raw[raw$female == 0 & raw$race == 1 & raw$age >= 20 & raw$age <= 50 & raw$earnings >= 1000, ]
    },
    columns = c("earnings", "education", "age"), rows = 18017, binary = "female"
  ),
  ifls = list(
    file = "IFLS2000_main.csv", source = "https://github.com/liuyan0825/EWMEncouragementRules-IFLS",
    stem = "IFLS2000_main",
    layout = c(
      "ar15", "pidlink", "ar09", "hhid00", ifls_dummies$religion, "sc01", "sc05", "commid00", ifls_columns[-(1:5)]
    ),
    used = c("ar09", ifls_columns[-1]), prepare = function(raw) cbind(raw, age = raw$ar09),
    columns = ifls_columns, rows = 2104, binary = unlist(ifls_dummies, use.names = FALSE)
  ),
  framingham = list(
    file = "decon_1.3-4.tar.gz", source = "CRAN's archive of the package decon", stem = "framingham",
    layout = c("SBP11", "SBP12", "SBP21", "SBP22"), used = c("SBP11", "SBP12", "SBP21", "SBP22"), prepare = identity,
    columns = c("SBP11", "SBP12", "SBP21", "SBP22"), rows = 1615, binary = character()
  )
)

read_public_study <- function(name, file) {
  study <- public_studies[[name]]
  if (is.null(file)) {
    abort(
      "The \"{name}\" data do not come with the package, so download {study$file} from {study$source} and give its",
      "path as `file`.",
      .class = "file"
    )
  }
  if (!is.character(file) || length(file) != 1 || is.na(file)) {
    abort("`file` must be the path of one file, not {describe(file)}.")
  }
  refuse <- function(problem) {
    abort(
      "The file \"{file}\" {problem}. Download {study$file} from {study$source}, and give its path as `file`.",
      .class = "file"
    )
  }
  data <- prepare_study(read_data_file(file, study$stem, refuse), study, refuse)
  if (nrow(data) != study$rows) {
    warn(
      "The file \"{file}\" gives {with_commas(nrow(data))} rows, but the published \"{name}\" data give",
      "{with_commas(study$rows)}. It may be cut short or be another version, so results will differ from the",
      "vignette's.",
      .class = "file"
    )
  }
  data
}

# The study's data frame, from its public `table` or from one that is prepared already.
prepare_study <- function(table, study, refuse) {
  # write.csv() puts the row names first, under no name.
  if (identical(names(table)[1], "")) table <- table[-1]
  found <- tolower(names(table))
  if (identical(sort(found), sort(tolower(study$columns)))) {
    data <- stats::setNames(table[match(tolower(study$columns), found)], study$columns)
  } else {
    data <- study$prepare(checked_numbers(public_columns(table, study, refuse), study$binary, refuse))[study$columns]
  }
  if (nrow(data) == 0) refuse("has none of the rows that the study uses")
  checked_numbers(data, study$binary, refuse)
}

# The columns that the study uses, found by name or else by their places in the published layout.
public_columns <- function(table, study, refuse) {
  found <- tolower(names(table))
  places <- match(tolower(study$used), found)
  if (anyNA(places)) {
    is_unnamed <- all(grepl("^(v|x|var)[0-9]+$", found))
    # Copies of a file without names differ in what they call a few of its columns.
    is_in_order <- length(found) == length(study$layout) &&
      (is_unnamed || mean(found == tolower(study$layout)) > 0.5 && all(places == study_places(study), na.rm = TRUE))
    if (!is_in_order && is_unnamed) {
      refuse(sprintf("has %d columns without names, but the published one has %d", length(found), length(study$layout)))
    }
    if (!is_in_order) refuse(paste("lacks", ticked(study$used[is.na(places)], 5), "and has", ticked(names(table), 5)))
    places <- study_places(study)
  }
  stats::setNames(table[places], study$used)
}

study_places <- function(study) match(study$used, study$layout)

# A plain data frame whose whole numbers are integers, so that every format gives the same one.
checked_numbers <- function(table, binary, refuse) {
  list2DF(Map(table, names(table), f = function(values, name) {
    numbers <- suppressWarnings(as.numeric(if (is.factor(values)) as.character(values) else unclass(values)))
    wrong <- which(if (name %in% binary) !numbers %in% 0:1 else !is.finite(numbers))[1]
    if (!is.na(wrong)) {
      refuse(sprintf(
        "has the value %s in `%s`, which should hold only %s", format(as.vector(values)[wrong]), name,
        if (name %in% binary) "0 and 1" else "numbers"
      ))
    }
    if (all(numbers == round(numbers) & abs(numbers) <= .Machine$integer.max)) as.integer(numbers) else numbers
  }))
}

# Made-up tables in the layouts of the public files, and what should come of them.
mock_jtpa <- function() {
  raw <- as.data.frame(matrix(0, 6, 19))
  raw[1:8] <- list(
    900001:900006, 1:6 * 1000, c(1, 1, 0, 1, 1, 0), c(1, 0, 0, 1, 1, 0), c(0, 0, 0, 1, 0, 0), c(1, 0, 1, 1, 0.7, 0),
    c(1, 0, 0, 0, 0, 0), c(0, 1, 0, 0, 0, 0)
  )
  raw$V9 <- 0.25
  raw[cbind(1:3, c(12, 14, 13))] <- 1
  raw
}
women <- data.frame(
  earnings = c(1000L, 2000L, 3000L, 6000L), trained = c(1L, 0L, 0L, 0L), offered = c(1L, 1L, 0L, 0L),
  hsged = c(1L, 0L, 1L, 0L), minority = c(1L, 1L, 0L, 0L), under30 = c(1L, 0L, 1L, 0L)
)

mock_cps <- function() {
  data.frame(
    age = c(19, 20, 50, 51, 30, 30, 30, 31), female = c(0, 0, 0, 0, 1, 0, 0, 0), hisp = c(0, 1, 0, 0, 0, 0, 0, 0),
    education = 11:18, earnings = c(5000, 6000, 1e5, 5000, 5000, 5000, 999, 1000), hours = 40, week = 52, union = 0,
    uncov = 0, region = 1, race = c(1, 1, 1, 1, 1, 2, 1, 1), marital = 1
  )
}
men <- data.frame(earnings = c(6000L, 100000L, 1000L), education = c(12L, 13L, 18L), age = c(20L, 50L, 31L))

pressures <- data.frame(SBP11 = 101:1715, SBP12 = 120L, SBP21 = 121L, SBP22 = 122L)

# The path of a new file that holds `table`.
written <- function(table, name = "data.txt", header = TRUE, sep = " ", envir = parent.frame()) {
  path <- file.path(withr::local_tempdir(.local_envir = envir), name)
  utils::write.table(table, path, sep = sep, row.names = FALSE, col.names = header)
  path
}

# A mock has fewer rows than the published file.
read_mock <- function(name, file) {
  testthat::expect_warning(data <- study_data(name, file), "gives \\d+ rows", class = "semicausal_file")
  data
}

expect_refusal <- function(name, file, problem) {
  error <- testthat::expect_error(study_data(name, file), problem, class = "semicausal_file")
  testthat::expect_s3_class(error, "semicausal_error")
  testthat::expect_length(gregexpr("Download ", conditionMessage(error))[[1]], 1)
  testthat::expect_match(conditionMessage(error), "give its path as `file`")
}

test_that("the JTPA file gives the women whose schooling is known", {
  expect_identical(read_mock("jtpa", written(mock_jtpa(), "jtpa.raw", FALSE, "   ")), women)
  expect_identical(read_mock("jtpa", written(mock_jtpa(), "jtpa.tab", TRUE, "\t")), women)
  named <- stats::setNames(mock_jtpa(), replace(public_studies$jtpa$layout, 3:4, c("assignmt", "training")))
  expect_identical(read_mock("jtpa", written(named, "jtpa.csv", sep = ",")), women)
  expect_refusal("jtpa", written(named[c(1, 5, 3, 4, 2, 6:19)]), "lacks `offered`, `trained`")
})

test_that("the CPS file gives the white men aged 20 to 50 who earn at least $1,000", {
  expect_identical(read_mock("cps", written(mock_cps(), "cps09mar.txt", FALSE, "\t")), men)
  expect_identical(read_mock("cps", written(rev(mock_cps()))), men)
  # This has the prepared columns too, but nothing shows that its rows were chosen.
  expect_refusal("cps", written(mock_cps()[-11]), "lacks `race`")
})

test_that("the IFLS file loses its identifiers and gains `age`", {
  raw <- stats::setNames(as.data.frame(matrix(0:1, 2, 38)), public_studies$ifls$layout)
  raw[c("pidlink", "ar09", "lwages")] <- list(c("007", "A08"), c(25, 60), c(7.5, 8.25))
  data <- read_mock("ifls", written(raw, "IFLS2000_main.csv", sep = ","))
  expect_identical(dim(data), c(2L, 32L))
  expect_identical(data[c("age", "lwages", "upsec")], data.frame(age = c(25L, 60L), lwages = raw$lwages, upsec = 0:1))
  expect_false(any(c("pidlink", "hhid00", "commid00") %in% names(data)))
})

test_that("a table is read from within an archive, which leaves nothing behind", {
  withr::local_dir(withr::local_tempdir())
  dir.create("decon/data", recursive = TRUE)
  utils::write.table(pressures, gzfile("decon/data/framingham.tab.gz"), row.names = FALSE)
  utils::tar("decon_1.3-4.tar.gz", "decon", "gzip", tar = "internal")
  before <- list.files(tempdir(), recursive = TRUE)
  expect_identical(expect_silent(study_data("framingham", "decon_1.3-4.tar.gz")), pressures)
  expect_identical(list.files(tempdir(), recursive = TRUE), before)
  expect_identical(study_data("framingham", "decon/data/framingham.tab.gz"), pressures)
  expect_refusal("cps", "decon_1.3-4.tar.gz", "archive without a table named cps09mar")

  writeLines("<html>", "decon/data/jtpa.raw")
  utils::tar("other.tgz", "decon", "gzip", tar = "internal")
  expect_refusal("jtpa", "other.tgz", "holds jtpa.raw, which is a web page")

  skip_if(!nzchar(Sys.which("zip")), "There is no zip program.")
  file.copy(written(mock_cps(), "cps09mar.txt", FALSE), "decon")
  utils::zip("Econometrics Data.zip", "decon", "-rq", zip = "zip")
  expect_identical(read_mock("cps", "Econometrics Data.zip"), men)
})

test_that("R's and Stata's formats give the same data frame", {
  withr::local_dir(withr::local_tempdir())
  framingham <- pressures
  save(framingham, men, file = "two.RData")
  expect_identical(study_data("framingham", "two.RData"), pressures)
  expect_refusal("jtpa", "two.RData", "holds no table")
  saveRDS(mock_cps(), "cps.rds")
  expect_identical(read_mock("cps", "cps.rds"), men)
  skip_if_not_installed("haven")
  labelled <- mock_cps()
  labelled$female <- haven::labelled(labelled$female, c(man = 0, woman = 1))
  haven::write_dta(labelled, "cps09mar.dta")
  expect_identical(read_mock("cps", "cps09mar.dta"), men)
  expect_refusal("cps", written(men, "text.dta"), "could not be read")
})

test_that("a prepared table is taken as it is, however it was saved", {
  path <- withr::local_tempfile(fileext = ".csv")
  utils::write.csv(rev(women), path)
  expect_identical(read_mock("jtpa", path), women)
  text <- charToRaw("earnings,education,age\r\n6000,12,20\r\n1e+05,13,50\r\n1000,18,31\r\n\r\n\032")
  writeBin(c(as.raw(c(0xef, 0xbb, 0xbf)), text), path)
  expect_identical(read_mock("cps", path), men)
})

test_that("without a file, one sentence says where to get it", {
  for (name in names(public_studies)) {
    error <- expect_error(study_data(name), public_studies[[name]]$file, fixed = TRUE, class = "semicausal_file")
    expect_match(conditionMessage(error), public_studies[[name]]$source, fixed = TRUE)
    expect_false(grepl(". ", conditionMessage(error), fixed = TRUE))
  }
  expect_error(study_data("jtap"), "\"rhc\".*\"framingham\", not \"jtap\"", class = "semicausal_argument")
  expect_error(study_data(), "`name` must be one of", class = "semicausal_argument")
  expect_error(study_data("rhc", "rhc.csv"), "`file` does not apply", class = "semicausal_argument")
  for (file in list(1, NA_character_, c("a", "b"), men)) {
    expect_error(study_data("cps", file), "`file` must be the path of one file", class = "semicausal_argument")
  }
})

test_that("a file that cannot be read is refused with the reason", {
  withr::local_dir(withr::local_tempdir())
  expect_refusal("cps", "absent{1}.txt", "does not exist")
  expect_refusal("cps", paste0("file://", written(men)), "is an address")
  expect_refusal("cps", ".", "is a folder")
  file.create("empty.txt")
  expect_refusal("cps", "empty.txt", "is empty")
  writeLines(c("", " "), "blank.txt")
  expect_refusal("cps", "blank.txt", "is empty")
  writeBin(as.raw(0:255), "binary.txt")
  expect_refusal("cps", "binary.txt", "is not plain text")
  writeLines(c("", "<!DOCTYPE html>"), "page.csv")
  expect_refusal("ifls", "page.csv", "is a web page")
  expect_refusal("cps", written(men, "cps09mar.xlsx"), "is an Excel file")
  for (name in c("a.zip", "a.tar.gz", "a.rds", "a.rda")) expect_refusal("cps", written(men, name), "could not be read")
  writeLines(c("1 2 3 4", "1 2"), "cut.txt")
  expect_refusal("framingham", "cut.txt", "could not be read")
})

test_that("a table with the wrong columns or values is refused with the reason", {
  expect_refusal("jtpa", written(mock_cps(), header = FALSE), "12 columns without names, but the published one has 19")
  expect_refusal("jtpa", written(men), "lacks `offered`")
  expect_refusal("jtpa", written(mock_jtpa()[c(2:19, 1)], header = FALSE), "which should hold only 0 and 1")
  expect_refusal("jtpa", written(transform(women, trained = 2)), "value 2 in `trained`")
  expect_refusal("cps", written(transform(men, age = c(20, NA, 30))), "value NA in `age`")
  expect_refusal("cps", written(transform(mock_cps(), race = "white")), "value white in `race`")
  expect_refusal("cps", written(transform(mock_cps(), female = 1)), "none of the rows")
  expect_refusal("jtpa", written(transform(mock_jtpa(), V5 = 1)), "none of the rows")
  expect_refusal("cps", written(men[0, ]), "none of the rows")
})

test_that("the papers' extracts are read unchanged and without a warning", {
  files <- c(jtpa = "jtpa-women.csv", cps = "cps-2009-men.csv", ifls = "ifls-2000.csv", framingham = "framingham.csv")
  for (name in names(files)) {
    path <- reference_file(files[[name]])
    expect_equal(expect_silent(study_data(name, path)), utils::read.csv(path), tolerance = 0)
  }
})

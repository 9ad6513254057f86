test_that("no layer calls a later one, no family calls another, and no cycle spans over eight files", {
  skip_if_quick()
  skip_if_not_installed("codetools")
  defined <- definitions(list.files(source_folder(), "[.]R$", full.names = TRUE))
  calls <- file_calls(defined)
  expect_gt(nrow(calls), 1000)
  expect_identical(defined$name[duplicated(defined$name)], character())
  expect_identical(forbidden_calls(calls), character())
  expect_lte(length(largest_cycle(calls)), 8)
  # A `kernel_bw` is the smoother's own result, which every family may be given.
  tested <- unlist(lapply(defined$code[file_rank(defined$file) < 6], classes_tested))
  ours <- grep("^(semicausal|interval|decon|set)_", tested, value = TRUE)
  expect_identical(setdiff(ours, paste0("semicausal_", c("fit", "arms", "learner", "levels"))), character())
})

test_that("the check of the layers finds each kind of fault", {
  skip_if_not_installed("codetools")
  sources <- c(
    `1-study-a.R` = "a <- function(x) lapply(x, b)", `2-nuisance-b.R` = "b <- function() warn('{one()}', a())",
    `aipw-one.R` = "one <- function() two()", `match-two.R` = "two <- function(one) one + a()"
  )
  files <- file.path(withr::local_tempdir(), names(sources))
  Map(writeLines, sources, files)
  calls <- file_calls(definitions(files))
  expect_setequal(forbidden_calls(calls), c(
    "1-study-a.R uses b of 2-nuisance-b.R", "2-nuisance-b.R uses one of aipw-one.R",
    "aipw-one.R uses two of match-two.R"
  ))
  expect_setequal(largest_cycle(calls), names(sources))
})

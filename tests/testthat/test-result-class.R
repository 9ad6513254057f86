plotless <- c("htest", "semicausal_learner", "semicausal_policy", "error_law", "semicausal_text_table")

# The answers `now` without the columns that their tables have gained at the end since `before`.
old_columns <- function(now, before) {
  if (is.data.frame(now) && is.data.frame(before) && ncol(now) > ncol(before)) {
    return(now[seq_along(before)])
  }
  if (is_plain_list(now) && !is.object(now) && length(now) == length(before)) Map(old_columns, now, before) else now
}

# A band's critical value is simulated, with an error of about 1%, and follows the signs that LAPACK gives eigenvectors.
expect_same_curve <- function(now, before) {
  exact <- function(answers) list(answers[[1]][!startsWith(names(answers[[1]]), "conf.")], answers[[2]])
  margins <- function(answers) {
    cbind(answers[[1]]$conf.low, answers[[1]]$conf.high, answers[[3]]) - answers[[1]]$estimate
  }
  expect_equal(exact(now), exact(before), tolerance = 1e-6)
  expect_equal(margins(now), margins(before), tolerance = 0.02)
}

test_that("the results saved by every release still work", {
  skip_if_quick()
  withr::local_pdf(NULL)
  files <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_match(basename(files), paste0("^format-", format_version), all = FALSE)
  for (saved in lapply(files, readRDS)) {
    expect_gte(length(saved$results), 16)
    for (name in names(saved$results)) {
      result <- saved$results[[name]]
      before <- saved$answers[[name]]
      now <- old_columns(quietly(later_answers(result)), before)
      if (name == "curve") expect_same_curve(now, before) else expect_equal(now, before, tolerance = 1e-6, label = name)
      expect_output(print(if (inherits(result, "semicausal_fit")) summary(result) else result))
      has_plot <- !inherits(result, plotless)
      if (has_plot && name != "thin") expect_silent(plot(result))
    }
  }
})

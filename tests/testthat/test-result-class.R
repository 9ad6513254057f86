test_that("the results saved by every release still work", {
  skip_if_quick()
  withr::local_pdf(NULL)
  files <- list.files(test_path("fixtures"), "^format-", full.names = TRUE)
  expect_match(basename(files), paste0("^format-", format_version), all = FALSE)
  for (saved in lapply(files, readRDS)) {
    expect_gte(length(saved$results), 16)
    for (name in names(saved$results)) {
      result <- saved$results[[name]]
      expect_equal(quietly(later_answers(result)), saved$answers[[name]], tolerance = 1e-6, label = name)
      expect_output(print(if (inherits(result, "semicausal_fit")) summary(result) else result))
      has_plot <- !inherits(result, c("htest", "semicausal_learner", "semicausal_policy", "error_law"))
      if (has_plot && name != "thin") expect_silent(plot(result))
    }
  }
})

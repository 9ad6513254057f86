test_that("the results saved by every release still work", {
  withr::local_pdf(NULL)
  for (version in seq_len(format_version)) {
    saved <- readRDS(test_path("fixtures", paste0("format-", version, ".rds")))
    expect_gte(length(saved$results), 16)
    for (name in names(saved$results)) {
      result <- saved$results[[name]]
      expect_equal(later_answers(result), saved$answers[[name]], tolerance = 1e-6, label = name)
      expect_output(print(if (inherits(result, "semicausal_fit")) summary(result) else result))
      if (!name %in% c("design", "kernel_bw")) expect_silent(plot(result))
    }
  }
})

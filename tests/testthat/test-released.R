released <- readRDS(test_path("fixtures", "numbers-0.1.0.rds"))

test_that("released calls give the released numbers, classes and fields", {
  skip_if_quick()
  calls <- released_calls()
  expect_length(calls, length(released$results))
  for (k in seq_along(calls)) {
    if (identical(calls[[k]]$propensity, "lasso") && !requireNamespace("glmnet", quietly = TRUE)) next
    before <- released$results[[k]]
    now <- released_result(calls[[k]])
    # A bandwidth search ends a little differently under another processor's rounding.
    searched <- identical(calls[[k]]$propensity, "kernel") || isTRUE(calls[[k]]$smooth) ||
      calls[[k]][[1]] == "effect_kernel" && is.null(calls[[k]]$bandwidth)
    # The variance of 41 unequal clusters was too small, and has been corrected.
    if (!is.null(calls[[k]]$cluster) && !isFALSE(calls[[k]]$small_sample)) {
      expect_gte(now$numbers[[2]] / before$numbers[[2]], 1 - 1e-9)
      if (is.null(calls[[k]]$draws)) expect_lt(sqrt(now$numbers[[2]] / before$numbers[[2]]), 4 / 3)
      now$numbers[[2]] <- before$numbers[[2]]
    }
    # A learner of the user's that draws random numbers may move an estimate as another seed would.
    if ("own_score" %in% all.names(calls[[k]])) {
      expect_lt(max(abs(now$numbers[[1]] - before$numbers[[1]]) / sqrt(diag(before$numbers[[2]]))), 1 / 3)
      expect_equal(now$numbers[[2]], before$numbers[[2]], tolerance = 0.05)
    } else {
      expect_equal(now$numbers, before$numbers, tolerance = if (searched) 1e-5 else 1e-9, label = names(calls)[k])
    }
    expect_identical(now$class, before$class)
    expect_identical(setdiff(before$fields, now$fields), character())
  }
})

expect_as_released <- function(now, before, kind, label) {
  expect_identical(now$class, before$class)
  expect_length(setdiff(before$fields, now$fields), 0)
  if (kind == "defined") {
    # A curve's band has a simulated critical value, which follows the signs that LAPACK gives its eigenvectors.
    is_band <- names(before$numbers) %in% if (!is.null(before$numbers[["at"]])) c("conf.low", "conf.high")
    numbers <- now$numbers[names(before$numbers)]
    expect_equal(numbers[!is_band], before$numbers[!is_band], tolerance = 1e-6, label = label)
    expect_equal(numbers[is_band], before$numbers[is_band], tolerance = 0.01, label = label)
  } else {
    moved <- function(name) abs(now$numbers[[name]] - before$numbers[[name]]) / before$numbers$std.error
    expect_lt(max(moved("estimate"), moved("conf.low"), moved("conf.high")), 1 / 3, label = label)
  }
}

test_that("every family gives the numbers, classes and fields of every release", {
  records <- lapply(list.files(test_path("fixtures"), "^families-", full.names = TRUE), readRDS)
  for (kind in names(family_calls)) {
    calls <- family_calls[[kind]]
    own <- lapply(records, `[[`, kind)
    expect_length(calls, max(lengths(own)))
    for (k in seq_along(calls)) {
      if ("svydesign" %in% all.names(calls[[k]]) && !requireNamespace("survey", quietly = TRUE)) next
      now <- family_result(calls[[k]])
      for (record in own[lengths(own) >= k]) expect_as_released(now, record[[k]], kind, names(calls)[k])
    }
  }
})

test_that("released arguments keep their names, places and defaults", {
  now <- current_signatures()
  records <- lapply(list.files(test_path("fixtures"), "^numbers-", full.names = TRUE), readRDS)
  signatures <- do.call(c, lapply(records, `[[`, "signatures"))
  for (k in seq_along(signatures)) {
    name <- names(signatures)[k]
    before <- signatures[[k]]
    # A corrected default, whose released value still gives the released numbers.
    if (name == "effect_policy") before[["repeats"]] <- "NULL"
    expect_identical(now[[name]][seq_along(before)], before, label = name)
  }
})

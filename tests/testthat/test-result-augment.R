test_that("influence values give the variance, and augment() puts them beside every row", {
  data <- mixed_study(400)
  data$x[2] <- NA
  for (fit in suppressMessages(five_fits(data, subset = -1, na.action = na.exclude))) {
    values <- influence(fit)
    expect_identical(which(is.na(values)), 1L)
    expect_equal(sum(values^2, na.rm = TRUE) / 398^2, c(vcov(fit)))
    rows <- augment(fit, data)
    expect_identical(rows[names(data)], data)
    expect_identical(rows$.influence, c(NA, values))
    expect_identical(rows$.weight, c(NA, weights(fit)))
    expect_identical(rows$.propensity, c(NA, propensity(fit)))
  }
  expect_error(augment(fit, data[-3, ]), "same rows")
  matched <- suppressMessages(effect_match(y ~ d | x, data, inference = "none"))
  expect_named(augment(matched), c(names(data), ".weight", ".propensity", ".pair"))
})

test_that("several fits share one plot", {
  fits <- five_fits()
  table <- drawing(plot_effects(fits, level = 0.9))
  expect_identical(table$fit, names(fits))
  expect_equal(table$conf.low, unname(vapply(fits, function(fit) confint(fit, level = 0.9)[1], 0)))
  first <- fits$aipw
  groups <- compare_arms(first, by = ~group)
  expect_identical(drawing(plot_effects(first, Groups = groups))$fit, c("first", rep("Groups", 3)))
  expect_identical(nrow(drawing(plot_effects(first, run_call(formula_calls$effect_bounds)))), 2L)
  expect_error(plot_effects(first, compare_arms(first, "ratio")), "Ratios cannot share")
  expect_error(plot_effects(first, 3), "must be a result")
})

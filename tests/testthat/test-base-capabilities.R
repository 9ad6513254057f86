test_that("the table covers every function that takes `cluster`", {
  exports <- mget(getNamespaceExports("semicausal"), asNamespace("semicausal"), inherits = TRUE)
  expect_setequal(names(capabilities), names(Filter(function(fun) "cluster" %in% names(formals(fun)), exports)))
  expect_setequal(names(capabilities), names(all_calls))
})

for (name in names(capabilities)) {
  test_that(paste(name, "does what the table says"), {
    row <- capabilities[[name]]
    call <- all_calls[[name]]
    if (isTRUE(row$cluster)) {
      expect_identical(run_call(call, cluster = quote(~x))$clusters$count, 41L)
    } else {
      expect_error(run_call(call, cluster = ~x), row$cluster, fixed = TRUE, class = "semicausal_unsupported")
    }
    arguments <- names(c(formals(name), if ("further_arguments" %in% all.names(body(name))) formals(further_arguments)))
    expect_identical(c(row$attrition, row$sample), c("attrition", "target") %in% arguments)
    if (startsWith(name, "effect_") && !name %in% c("effect_bounds", "effect_survival")) {
      call[[2]][[2]] <- quote(cbind(y, high))
      if (isTRUE(row$outcomes)) expect_length(coef(run_call(call)), 2) else expect_error(run_call(call), row$outcomes)
      call <- all_calls[[name]]
    }
    if (startsWith(name, "decon_")) {
      expect_true(any(startsWith(names(formals(name)), "weights")) == isTRUE(row$weights))
    } else if ("weights" %in% names(formals(name))) {
      features <- list(weights = list(weights = quote(~x)), overlap = list(estimand = "ATO"))
      for (feature in names(features)[c(TRUE, name != "interval_lm")]) {
        run <- function() do.call(run_call, c(list(call), features[[feature]]), quote = TRUE)
        if (isTRUE(row[[feature]])) {
          expect_false(identical(answer(run()), answer(run_call(call))))
        } else {
          expect_error(run(), row[[feature]], fixed = TRUE, class = "semicausal_unsupported")
        }
      }
      three <- transform(common_study(), d = d + (d == 1 & x > 30 & z == 1))
      if (row$arms > 2) {
        expect_length(coef(suppressWarnings(run_call(call, three))), 2)
      } else if (name == "effect_late") {
        expect_error(run_call(call, three), "a treatment with an instrument needs 2")
      } else if (name != "interval_lm") {
        expect_error(run_call(call, three), "`effect_survival()`, `effect_quantile()` compare several", fixed = TRUE)
      }
    }
    if (startsWith(name, "effect_") || name == "interval_lm") {
      fit <- run_call(call)
      uses <- list(
        means = list(arm_means, compare_arms), influence = list(influence), confounding = list(hidden_confounding),
        heterogeneity = list(function(fit) quietly(quick_groups(fit, 2)), treatment_rule),
        projection = list(function(fit) project_effect(fit, ~1))
      )
      for (feature in names(uses)) {
        for (use in uses[[feature]]) {
          if (isTRUE(row[[feature]])) {
            expect_silent(use(fit))
          } else {
            expect_error(use(fit), row[[feature]], fixed = TRUE, class = "semicausal_unsupported")
          }
        }
      }
      expect_warning(tidy(fit, exponentiate = TRUE), "compare_arms", class = "semicausal_unsupported")
    }
    if (name %in% names(formula_calls)) {
      gaps <- within(common_study(), x[1] <- NA)
      if (name == "effect_bounds") gaps$z[1] <- NA
      if (isTRUE(row$missing)) {
        expect_identical(nobs(run_call(call, gaps, na.action = na.pass)), 300L)
      } else {
        expect_error(run_call(call, gaps, na.action = na.pass), "effect_aipw", class = "semicausal_missing")
      }
    }
  })
}

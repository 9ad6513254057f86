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
    if (name %in% names(formula_calls)) {
      gaps <- within(common_study(), x[1] <- z[1] <- NA)
      if (isTRUE(row$missing)) {
        expect_identical(nobs(run_call(call, gaps, na.action = na.pass)), 300L)
      } else {
        expect_error(run_call(call, gaps, na.action = na.pass), "effect_aipw", class = "semicausal_missing")
      }
    }
  })
}

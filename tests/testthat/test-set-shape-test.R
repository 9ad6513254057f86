angle <- withr::with_seed(1, runif(150, -pi, pi))
noise <- withr::with_seed(2, rnorm(150, 0, 0.3))
oval <- function(angle, axes = 1:2) sqrt((axes[1] * cos(angle))^2 + (axes[2] * sin(angle))^2)
value <- oval(angle) + noise

twin_shape <- function(errors, drift = function(p) 0) {
  mean(vapply(2 * pi * (1:64) / 64, function(p) twin_ratio(exp(8 * cos(angle - p)) * (errors + drift(p))), 0))
}

test_that("the statistic and its wild bootstrap match the twin", {
  test <- shape_test(angle, value, set_ellipse(c(0, 0), 1:2), draws = 19, seed = 1)
  expect_near(test$statistic, twin_shape(noise), 1e-7)
  draws <- vapply(0:18, function(draw) {
    twin_shape(noise * (1 + sqrt(5) * ifelse(cpp_uniforms(150, 1, draw) < (5 + sqrt(5)) / 10, -1, 1)) / 2)
  }, 0)
  expect_equal(test$p.value, (1 + sum(draws >= test$statistic)) / 20)
  printed <- shape_test(angle, value, function(angle) oval(angle), residuals = "grid", draws = 2)
  expect_near(printed$statistic, twin_shape(noise, function(p) oval(angle) - oval(p)), 1e-7)
})

test_that("a family is fitted by least squares, and a wrong one is rejected", {
  own <- shape_test(angle, value, oval, start = c(1, 1), draws = 99, seed = 1)
  expect_near(own$estimate, coef(nls(value ~ oval(angle, axes), start = list(axes = 1:2))), 1e-5)
  moved <- shape_test(angle, value + 5 * cos(angle), "ellipse", draws = 99, seed = 1)
  expect_near(moved$estimate, c(5, 0, 1, 2, 0), 0.15)
  expect_gt(min(own$p.value, moved$p.value), 0.05)
  expect_identical(shape_test(angle, value, "circle", draws = 99, seed = 1)$p.value, 0.01)
})

test_that("bad measurements are explained", {
  expect_error(shape_test(angle, value[-1], "circle"), "150 angles but 149 values")
  expect_error(shape_test(angle, oval(angle), "ellipse"), "fit the null exactly")
  expect_error(shape_test(angle, value, oval), "`start` must be given")
  expect_warning(shape_test(angle * 57, value, "circle", draws = 2), "radians")
})

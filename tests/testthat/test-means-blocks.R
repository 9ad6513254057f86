test_that("gaps that follow the block and the arm leave a blocked trial's effect as it is", {
  data <- transform(leaky_trial(), block = rep(1:10, each = 100), t = 0:1)
  data$y <- ifelse(withr::with_seed(2, runif(1000)) < data$t * data$block / 14, NA, data$block + data$x1)
  alone <- quietly(effect_aipw(y ~ t | 1, data, blocks = ~block))
  both <- quietly(effect_aipw(cbind(y, pay) ~ t | 1, data, blocks = ~block))
  expect_equal(coef(both)[[1]], coef(alone)[[1]])
  expect_equal(vcov(both)[1], c(vcov(alone)), tolerance = 0.15)
  cells <- tapply(data$y, data[c("block", "t")], mean, na.rm = TRUE)
  modelled <- effect_aipw(y ~ t | 1, data, blocks = ~block, attrition = "model")
  expect_equal(coef(modelled)[[1]], mean(cells[, 2] - cells[, 1]))
  neyman <- tapply(data$y, data[c("block", "t")], function(y) var(y, na.rm = TRUE) / sum(!is.na(y)))
  expect_equal(c(vcov(modelled)), sum(neyman) / 100, tolerance = 0.05)
  expect_equal(vcov(compare_arms(modelled)), vcov(modelled))
})

test_that("each of several outcomes has its own complete pairs", {
  data <- transform(leaky_trial(400, function(data) -2), pair = rep(1:200, each = 2), t = 0:1)
  data$y <- data$y + data$pair
  both <- quietly(effect_aipw(cbind(y, pay) ~ t | 1, data, blocks = ~pair))
  paired <- t.test(data$y[data$t == 1] - data$y[data$t == 0])
  expect_equal(coef(both)[[1]], paired$estimate[[1]])
  expect_equal(sqrt(vcov(both)[1]), paired$stderr, tolerance = 0.02)
})

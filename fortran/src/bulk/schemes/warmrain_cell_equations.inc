! One cell's tendencies. This is a copy, for speed, of specific_rates in warmrain_rate_equations,
! summed over the processes. tests/bulk/test_one_set_of_equations.py holds the two equal.
!
! It is included, because a compiler inlines only within a module. Adding 0 turns a result of -0
! into +0. Otherwise its sign could depend on the cell's position in a vector.

  !> The loss of a cloud moment y to collisions with droplets and with raindrops.
  elemental function cloud_loss_rate(y, by_cloud, lc, by_rain, lr) result(loss)
    real(wp), intent(in) :: y, by_cloud, lc, by_rain, lr
    real(wp) :: loss

    loss = 0 + (by_cloud*lc + by_rain*lr)*max(y, 0.0_wp)
  end function cloud_loss_rate

  elemental function rain_number_rate(nr, qc, birth, lc, net_loss, lr) result(rate)
    real(wp), intent(in) :: nr, qc, birth, lc, net_loss, lr
    real(wp) :: rate

    rate = (0 + (birth*lc)*max(qc, 0.0_wp)) - (net_loss*lr)*max(nr, 0.0_wp)
  end function rain_number_rate

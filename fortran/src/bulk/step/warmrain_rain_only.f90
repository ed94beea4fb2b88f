!> The step of a cell without cloud water, whose rain water only makes good a negative qc.
!>
!> Its drops follow n' = -(rain_loss - breakup) Lr n, and any droplets without water are swept up.
!> While the drops' size hardly changes, nor do the coefficients, and one evaluation is enough.
module warmrain_rain_only
  use warmrain_block_equations, only: find_rain_mass
  use warmrain_cells, only: cells_t, lanes, no_water
  use warmrain_coefficients, only: single_coefficients_t, sizes_t
  use warmrain_frozen_rates, only: evaluation_t
  use warmrain_kinds, only: sp, wp
  use warmrain_precisions, only: narrow_coefficients
  use warmrain_processes, only: accretion_cloud_number, adjustment_mass, adjustment_rain_number, &
                                breakup_rain_number, process_count, self_collection_rain_number
  use warmrain_rate_equations, only: evaluate_block
  use warmrain_rough_math, only: small_exp_less_one_array
  use warmrain_schemes, only: scheme_single_coefficients, scheme_t
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: step_rain_only

  !> What becomes of a cell. One that is dry, or owes more water than it holds, is left as it is.
  integer, parameter, public :: dry = 0, waiting = 1, done = 2

contains

  !> Steps the cells for which that holds, and leaves the others as they are.
  pure subroutine step_rain_only(scheme, traits, dt, n, nc, nr, qc, qr, cells, last, fate, rates)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    real(wp), intent(inout) :: nc(n), nr(n), qc(n), qr(n)
    type(cells_t), intent(inout) :: cells
    type(evaluation_t), intent(inout) :: last
    integer, intent(out) :: fate(n)
    real(wp), intent(out), optional :: rates(lanes, process_count)  !< means over dt, where done
    integer, parameter :: of_drops = 1, of_droplets = 2
    real(sp) :: exposure(lanes)  ! Lr dt [kg m-3 s]
    real(sp) :: exponent(lanes, 2), gain(lanes, 2), most_turnover, spare, swept
    real(wp) :: drops(lanes), before(lanes, 2), per_lightest, per_heaviest, switch, stepped
    integer :: rainy(lanes), debts, i  ! rainy is 1 or 0
    type(sizes_t) :: sizes

    per_lightest = 1/traits%limits%min_rain
    per_heaviest = 1/traits%limits%max_rain
    debts = 0
    do i = 1, n
      drops(i) = min(max(nr(i), 0.0_wp), qr(i)*per_lightest)
      exposure(i) = real(cells%host%in_cloud(i)*cells%host%rain_dilution(i) &
                         *max(qr(i), 0.0_wp)*dt, sp)
      fate(i) = merge(waiting, dry, qc(i) + qr(i) > no_water)
      rainy(i) = iand(fate(i), merge(0, 1, qc(i) > 0))
      debts = debts + merge(1, 0, qc(i) < 0)
    end do
    cells%only_rain = .true.
    if (last%direct) then
      call find_rain_mass(traits%limits, n, drops, qr, sizes%xr)
      call scheme_single_coefficients(scheme, n, sizes, cells, last%single)
    else
      call evaluate_block(scheme, traits, n, nc, drops, qc, qr, cells, last%k)
      call narrow_coefficients(n, last%k, last%single)
    end if

    ! A coefficient goes at most as the drops' mass, so the error is under turnover**2/2.
    most_turnover = real(min(sqrt(traits%step_tolerance/2), 1.0_wp), sp)
    associate (k => last%single)
      do i = 1, n
        swept = k%accretion(i)*exposure(i)
        spare = min(most_turnover - (k%rain_loss(i) + k%breakup(i))*exposure(i), 1 - swept)
        rainy(i) = iand(rainy(i), merge(1, 0, spare >= 0))
        fate(i) = fate(i) + (done - waiting)*rainy(i)
        exponent(i, of_drops) = (k%breakup(i) - k%rain_loss(i))*(rainy(i)*exposure(i))
        exponent(i, of_droplets) = -rainy(i)*swept
      end do
    end associate
    if (traits%fixed_droplet_number) exponent(:n, of_droplets) = 0
    call small_exp_less_one_array(n, exponent(:, of_drops), gain(:, of_drops))
    call small_exp_less_one_array(n, exponent(:, of_droplets), gain(:, of_droplets))

    if (present(rates)) then
      before(:n, of_drops) = nr
      before(:n, of_droplets) = nc
    end if
    ! The other cells have +0 subtracted, which leaves every bit as it is, even of a -0.
    do i = 1, n
      switch = rainy(i)
      stepped = max(drops(i) + drops(i)*gain(i, of_drops), qr(i)*per_heaviest)
      nc(i) = nc(i) - abs(max(nc(i), 0.0_wp)*gain(i, of_droplets))
      nr(i) = (1 - switch)*nr(i) - (0 - switch*stepped)
    end do
    if (present(rates)) then
      call find_mean_rates(dt, n, last%single, exposure, before(:, of_droplets), &
                           before(:, of_drops), qc, drops, nc, nr, rates)
    end if
    do i = 1, merge(n, 0, debts > 0)
      if (fate(i) /= done .or. qc(i) >= 0) cycle
      qr(i) = qr(i) + qc(i)
      qc(i) = 0
    end do
  end subroutine step_rain_only

  !> Self-collection closes the budget, and so stops at the size limit.
  pure subroutine find_mean_rates(dt, n, k, exposure, nc, nr, qc, drops, new_nc, new_nr, rates)
    real(wp), intent(in) :: dt
    integer, intent(in) :: n
    type(single_coefficients_t), intent(in) :: k
    real(sp), intent(in) :: exposure(n)
    real(wp), intent(in) :: nc(n), nr(n), qc(n)  !< as the host gave them
    real(wp), intent(in) :: drops(n)             !< at the start, within the lower size limit
    real(wp), intent(in) :: new_nc(n), new_nr(n)
    real(wp), intent(out) :: rates(lanes, process_count)

    associate (broken => rates(:n, breakup_rain_number), &
               merged => rates(:n, self_collection_rain_number))
      rates(:n, :) = 0
      broken = min(k%breakup(:n)*exposure, 1.0_sp)*(0.5_wp*(drops + new_nr))
      where (k%rain_loss(:n) > 0) merged = max(drops - new_nr + broken, 0.0_wp)
      rates(:n, adjustment_rain_number) = (new_nr - nr) + merged - broken
      rates(:n, accretion_cloud_number) = nc - new_nc
      rates(:n, adjustment_mass) = 0 + qc
      rates(:n, :) = rates(:n, :)/dt
    end associate
  end subroutine find_mean_rates
end module warmrain_rain_only

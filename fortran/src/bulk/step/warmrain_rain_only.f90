!> The step of a cell that holds rain but no cloud water, as most wet cells of an LES do.
!>
!> Its rain water is constant, and its numbers follow
!>
!>     dnr/dt = -(rain_loss - breakup) Lr nr
!>     dnc/dt = -accretion Lr nc              (droplets that the host left without water)
!>
!> While the raindrops' size hardly changes, nor do the coefficients. One evaluation of the scheme
!> and an exponential then give the whole step. Other cells are left to the sub-steps.
!>
!> This is a copy of the rate equations, for speed. The original is specific_rates in
!> warmrain_rate_equations, and tests/bulk/test_one_set_of_equations.py holds the two equal.
module warmrain_rain_only
  use warmrain_block_equations, only: find_rain_mass
  use warmrain_cells, only: cells_t, lanes, no_water
  use warmrain_coefficients, only: single_coefficients_t, sizes_t
  use warmrain_frozen_rates, only: evaluation_t
  use warmrain_kinds, only: sp, wp
  use warmrain_parcels, only: limit_raindrops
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

  !> The outcomes for a cell. It is dry if qc + qr is negligible or negative, and is then left as it
  !> is. The code below relies on these values.
  integer, parameter, public :: dry = 0, needs_substeps = 1, finished = 2

contains

  !> Steps the cells for which one evaluation is enough, and leaves the others as they are.
  pure subroutine step_rain_only(scheme, traits, dt, n, nc, nr, qc, qr, cells, evaluation, &
                                 outcome, rates)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    real(wp), intent(inout) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(cells_t), intent(inout) :: cells
    type(evaluation_t), intent(inout) :: evaluation
    integer, intent(out) :: outcome(n)
    !> The mean rate of each process over dt. It is valid for the cells that are finished.
    real(wp), intent(out), optional :: rates(lanes, process_count)
    integer, parameter :: of_raindrops = 1, of_droplets = 2
    real(sp) :: lr_dt(lanes)  ! [kg m-3 s]
    real(sp), dimension(lanes, of_droplets) :: exponent, relative_change
    real(sp) :: largest_turnover, margin
    real(sp) :: swept  ! dt times the relative rate at which the rain collects droplets
    real(wp), dimension(lanes) :: raindrops, old_nc, old_nr  ! [kg-1]
    real(wp) :: per_heaviest, switch, new_nr
    integer :: is_stepped(lanes)  ! 1 or 0
    integer :: negative_count, i
    type(sizes_t) :: sizes

    call limit_raindrops(traits%limits, n, nr, qr, raindrops)
    negative_count = 0
    do i = 1, n
      lr_dt(i) = real(cells%host%in_cloud(i)*cells%host%rain_dilution(i)*max(qr(i), 0.0_wp)*dt, sp)
      outcome(i) = merge(needs_substeps, dry, qc(i) + qr(i) > no_water)
      is_stepped(i) = iand(outcome(i), merge(0, 1, qc(i) > 0))
      negative_count = negative_count + merge(1, 0, qc(i) < 0)
    end do
    cells%only_rain = .true.
    if (evaluation%is_single) then
      call find_rain_mass(traits%limits, n, raindrops, qr, sizes%xr)
      call scheme_single_coefficients(scheme, n, sizes, cells, evaluation%single)
    else
      call evaluate_block(scheme, traits, n, nc, raindrops, qc, qr, cells, evaluation%k)
      call narrow_coefficients(n, evaluation%k, evaluation%single)
    end if

    ! The turnover, (rain_loss + breakup) Lr dt, bounds the relative change of the drops' mean mass.
    ! No coefficient changes faster than that mass, so the error in nr is under turnover**2/2. The
    ! limits keep that below a quarter of the tolerance, and the size of both exponents below 1.
    largest_turnover = real(min(sqrt(traits%step_tolerance/2), 1.0_wp), sp)
    associate (k => evaluation%single)
      do i = 1, n
        swept = k%accretion(i)*lr_dt(i)
        margin = min(largest_turnover - (k%rain_loss(i) + k%breakup(i))*lr_dt(i), 1 - swept)
        is_stepped(i) = iand(is_stepped(i), merge(1, 0, margin >= 0))
        outcome(i) = outcome(i) + (finished - needs_substeps)*is_stepped(i)
        exponent(i, of_raindrops) = (k%breakup(i) - k%rain_loss(i))*(is_stepped(i)*lr_dt(i))
        exponent(i, of_droplets) = -is_stepped(i)*swept
      end do
    end associate
    if (traits%fixed_droplet_number) exponent(:n, of_droplets) = 0
    call small_exp_less_one_array(n, exponent(:, of_raindrops), relative_change(:, of_raindrops))
    call small_exp_less_one_array(n, exponent(:, of_droplets), relative_change(:, of_droplets))

    if (present(rates)) then
      old_nc(:n) = nc
      old_nr(:n) = nr
    end if
    ! A cell that is not stepped has +0 subtracted. That leaves every bit as it is, even of a -0.
    per_heaviest = 1/traits%limits%max_rain
    do i = 1, n
      switch = is_stepped(i)
      new_nr = max(raindrops(i) + raindrops(i)*relative_change(i, of_raindrops), qr(i)*per_heaviest)
      nc(i) = nc(i) - abs(max(nc(i), 0.0_wp)*relative_change(i, of_droplets))
      nr(i) = (1 - switch)*nr(i) - (0 - switch*new_nr)
    end do
    if (present(rates)) then
      call find_mean_rates(dt, n, evaluation%single, lr_dt, old_nc, old_nr, qc, raindrops, nc, nr, &
                           rates)
    end if
    if (negative_count > 0) call fill_negative_water(n, outcome, qc, qr)
  end subroutine step_rain_only

  !> In the finished cells, the rain makes up for any negative cloud water.
  pure subroutine fill_negative_water(n, outcome, qc, qr)
    integer, intent(in) :: n, outcome(n)
    real(wp), intent(inout) :: qc(n), qr(n)  !< [kg kg-1]
    integer :: i

    do i = 1, n
      if (outcome(i) /= finished .or. qc(i) >= 0) cycle
      qr(i) = qr(i) + qc(i)
      qc(i) = 0
    end do
  end subroutine fill_negative_water

  !> The mean rate of each process over dt. Self-collection is the change of nr that breakup leaves
  !> unexplained, and so it stops when the drops reach their largest mean mass.
  pure subroutine find_mean_rates(dt, n, k, lr_dt, nc, nr, qc, raindrops, new_nc, new_nr, rates)
    real(wp), intent(in) :: dt  !< [s]
    integer, intent(in) :: n
    type(single_coefficients_t), intent(in) :: k
    real(sp), intent(in) :: lr_dt(n)             !< [kg m-3 s]
    real(wp), intent(in) :: nc(n), nr(n), qc(n)  !< as the host gave them
    real(wp), intent(in) :: raindrops(n)         !< that nr, less the drops without water
    real(wp), intent(in) :: new_nc(n), new_nr(n)
    real(wp), intent(out) :: rates(lanes, process_count)  !< [kg kg-1 s-1], [kg-1 s-1]

    associate (broken => rates(:n, breakup_rain_number), &
               merged => rates(:n, self_collection_rain_number))
      rates(:n, :) = 0
      broken = min(k%breakup(:n)*lr_dt, 1.0_sp)*(0.5_wp*(raindrops + new_nr))
      where (k%rain_loss(:n) > 0) merged = max(raindrops - new_nr + broken, 0.0_wp)
      rates(:n, adjustment_rain_number) = (new_nr - nr) + merged - broken
      rates(:n, accretion_cloud_number) = nc - new_nc
      rates(:n, adjustment_mass) = 0 + qc
      rates(:n, :) = rates(:n, :)/dt
    end associate
  end subroutine find_mean_rates
end module warmrain_rain_only

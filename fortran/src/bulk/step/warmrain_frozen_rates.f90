!> The five rates of warmrain_frozen_equations, from a scheme's coefficients.
!>
!> Write k for the coefficients of warmrain_coefficients. Wc is what Lc would be if all the cell's
!> water were cloud, and Wr what Lr would be if all were rain. The rates are
!>
!>     autoconversion = k%autoconversion Wc
!>     accretion      = k%accretion Wr
!>     birth          = k%birth Lc qc/(qc + qr)
!>     rain_loss      = (k%rain_loss - k%breakup) Lr
!>     droplet_growth = (k%cloud_loss - k%autoconversion) Lc
!>
!> This is a copy of the rate equations, in single precision for speed. The original is
!> specific_rates in warmrain_rate_equations, and tests/bulk/test_one_set_of_equations.py holds the
!> two equal.
module warmrain_frozen_rates
  use warmrain_cells, only: cells_t, lanes
  use warmrain_coefficients, only: coefficients_t, single_coefficients_t, sizes_t
  use warmrain_frozen_equations, only: accretion, autoconversion, birth, rain_loss, rate_count, &
                                       droplet_growth
  use warmrain_host_terms, only: relative_variance
  use warmrain_kinds, only: sp, wp
  use warmrain_parcel_sizes, only: find_sizes
  use warmrain_parcels, only: parcels_t, state_t
  use warmrain_precisions, only: narrow_coefficients, narrowed, widen_coefficients
  use warmrain_rate_equations, only: evaluate_block
  use warmrain_schemes, only: scheme_single_coefficients, scheme_t
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: start_evaluation, find_rates

  !> The coefficients of the last state that was evaluated.
  type, public :: evaluation_t
    type(single_coefficients_t) :: single
    !> The same in the working precision. They, and the water contents in cells_t, are set only if
    !> keeps_budget is true or is_single is false.
    type(coefficients_t) :: k
    logical :: is_single     !< the scheme itself computes them in single precision
    logical :: keeps_budget  !< the host wants the rate of each process
  end type evaluation_t

contains

  pure subroutine start_evaluation(traits, cells, n, keeps_budget, evaluation)
    type(traits_t), intent(in) :: traits
    type(cells_t), intent(in) :: cells
    integer, intent(in) :: n  !< the most cells that it will hold
    logical, intent(in) :: keeps_budget
    type(evaluation_t), intent(out) :: evaluation

    evaluation%single%breakup(:n) = 0
    evaluation%k%breakup(:n) = 0
    evaluation%is_single = traits%has_single_coefficients &
                           .and. .not. cells%host%given(relative_variance)
    evaluation%keeps_budget = keeps_budget
  end subroutine start_evaluation

  !> Evaluates the scheme for this state.
  pure subroutine find_coefficients(scheme, traits, n, parcels, state, cells, evaluation)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(parcels_t), intent(in) :: parcels
    type(state_t), intent(in) :: state
    type(cells_t), intent(inout) :: cells
    type(evaluation_t), intent(inout) :: evaluation
    type(sizes_t) :: sizes
    real(wp), dimension(lanes) :: nc, nr, qc, qr
    integer :: i

    if (evaluation%is_single) then
      call find_sizes(traits%limits, n, parcels, state, sizes)
      call scheme_single_coefficients(scheme, n, sizes, cells, evaluation%single)
      if (.not. evaluation%keeps_budget) return
      call widen_coefficients(n, evaluation%single, evaluation%k)
      cells%xc(:n) = sizes%xc(:n)
      cells%cloud_water(:n) = parcels%water_in_cloud(:n)*state%cloud(:n)
      cells%rain_water(:n) = parcels%water_in_rain(:n)*state%rain(:n)
    else
      do i = 1, n
        nc(i) = parcels%water(i)*(parcels%initial_droplets(i)*state%droplets(i))
        nr(i) = parcels%water(i)*state%raindrops(i)
        qc(i) = parcels%water(i)*state%cloud(i)
        qr(i) = parcels%water(i)*state%rain(i)
      end do
      call evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, evaluation%k)
      call narrow_coefficients(n, evaluation%k, evaluation%single)
    end if
  end subroutine find_coefficients

  !> The rates in this state. The coefficients behind them are left in `evaluation`.
  pure subroutine find_rates(scheme, traits, n, parcels, state, cells, evaluation, rate)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(parcels_t), intent(in) :: parcels
    type(state_t), intent(in) :: state
    type(cells_t), intent(inout) :: cells
    type(evaluation_t), intent(inout) :: evaluation
    real(sp), intent(out) :: rate(lanes, rate_count)
    real(sp) :: lc, lr  ! [kg m-3]
    integer :: i

    call find_coefficients(scheme, traits, n, parcels, state, cells, evaluation)
    associate (k => evaluation%single)
      do i = 1, n
        lc = parcels%water_in_cloud(i)*state%cloud(i)
        lr = parcels%water_in_rain(i)*state%rain(i)
        rate(i, autoconversion) = k%autoconversion(i)*parcels%water_in_cloud(i)
        rate(i, accretion) = k%accretion(i)*parcels%water_in_rain(i)
        rate(i, birth) = (k%birth(i)*lc)*state%cloud(i)
        rate(i, rain_loss) = (k%rain_loss(i) - k%breakup(i))*lr
        rate(i, droplet_growth) = (k%cloud_loss(i) - k%autoconversion(i))*lc
      end do
      if (traits%fixed_droplet_number) then
        rate(:n, droplet_growth) = 0
      else if (cells%host%given(relative_variance)) then
        ! Accretion then takes droplets and their water at different rates, and so changes x too.
        rate(:n, droplet_growth) = rate(:n, droplet_growth) &
          + (narrowed(evaluation%k%droplet_accretion(:n)) - k%accretion(:n)) &
          *(parcels%water_in_rain(:n)*state%rain(:n))
      end if
    end associate
  end subroutine find_rates
end module warmrain_frozen_rates

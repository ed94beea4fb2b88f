!> From a block's moments to a scheme's coefficients, and from those to the rates.
!>
!> warmrain_coefficients gives the equations, and specific_rates here is their original in code.
!> Any copy that exists for speed says so, and a test holds it to this one. A negative moment counts
!> as zero.
module warmrain_rate_equations
  use warmrain_block_equations, only: find_masses_and_contents, find_mean_masses, sum_rates
  use warmrain_cells, only: cells_t, host_block_t, lanes
  use warmrain_cloud_variance, only: averaged_coefficients
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: precipitation_fraction, relative_variance
  use warmrain_kinds, only: wp
  use warmrain_moments, only: moment_count
  use warmrain_processes, only: accretion_cloud_number, accretion_mass, &
                                autoconversion_cloud_number, autoconversion_mass, &
                                autoconversion_rain_number, breakup_rain_number, &
                                collision_processes, processes, self_collection_cloud_number, &
                                self_collection_rain_number
  use warmrain_schemes, only: scheme_coefficients, scheme_t
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: evaluate_block, specific_rates, rates_by_process, total_rates

contains

  !> The scheme's coefficients for a block whose host terms are loaded.
  pure subroutine evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k
    logical :: has_variance

    has_variance = cells%host%given(relative_variance) .and. cells%wants_collisions &
                   .and. .not. cells%only_rain
    if (traits%reads_contents .or. has_variance) then
      call find_masses_and_contents(traits%limits, n, nc, nr, qc, qr, cells)
    else
      call find_mean_masses(traits%limits, n, nc, nr, qc, qr, cells%xc, cells%xr)
    end if
    if (has_variance) then
      call averaged_coefficients(scheme, traits, n, cells, k)
    else
      call scheme_coefficients(scheme, n, cells, k)
    end if
  end subroutine evaluate_block

  !> The rate of each collision process per unit of its source moment; see warmrain_processes. That
  !> is in s-1, or in kg-1 s-1 for the raindrops born. The block is the one last evaluated.
  !>
  !> Autoconversion uses up two droplets for each raindrop, and self-collection the rest of the
  !> droplets' loss. For large droplets a scheme may give births that need more than the whole loss.
  !> Autoconversion then takes just that whole, so that self-collection never makes droplets.
  pure subroutine specific_rates(traits, n, k, cells, rows, rate)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n, rows  !< the cells, and the distance between the columns of `rate`
    type(coefficients_t), intent(in) :: k
    type(cells_t), intent(in) :: cells
    real(wp), intent(inout) :: rate(rows, *)
    real(wp) :: to_rain(lanes)  ! the part of cloud_loss that is autoconversion [m3 kg-1 s-1]

    if (traits%has_process(self_collection_cloud_number)) then
      to_rain(:n) = min(k%cloud_loss(:n), 2*(k%birth(:n)*cells%xc(:n)))
    else
      to_rain(:n) = k%cloud_loss(:n)
    end if
    associate (lc => cells%cloud_water(:n), lr => cells%rain_water(:n))
      rate(:n, autoconversion_mass) = k%autoconversion(:n)*lc
      rate(:n, accretion_mass) = k%accretion(:n)*lr
      rate(:n, autoconversion_cloud_number) = to_rain(:n)*lc
      rate(:n, accretion_cloud_number) = k%accretion(:n)*lr
      rate(:n, self_collection_cloud_number) = (k%cloud_loss(:n) - to_rain(:n))*lc
      rate(:n, autoconversion_rain_number) = k%birth(:n)*lc
      rate(:n, self_collection_rain_number) = k%rain_loss(:n)*lr
      rate(:n, breakup_rain_number) = k%breakup(:n)*lr
    end associate
    if (cells%host%given(relative_variance)) then
      rate(:n, accretion_cloud_number) = k%droplet_accretion(:n)*cells%rain_water(:n)
    end if
    if (traits%fixed_droplet_number) then
      rate(:n, autoconversion_cloud_number:self_collection_cloud_number) = 0
    end if
  end subroutine specific_rates

  !> The rate of each collision process [kg kg-1 s-1], [kg-1 s-1].
  pure subroutine rates_by_process(traits, n, k, cells, y, rates)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: y(lanes, moment_count)
    real(wp), intent(out) :: rates(lanes, collision_processes)
    integer :: p

    call specific_rates(traits, n, k, cells, lanes, rates)
    do p = 1, collision_processes
      rates(:n, p) = rates(:n, p)*max(y(:n, processes(p)%source), 0.0_wp)
    end do
  end subroutine rates_by_process

  !> The sum of those for each moment. For speed it takes one pass, through the copy of the
  !> equations in warmrain_cell_equations.inc.
  pure subroutine total_rates(traits, n, k, host, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)  !< [kg-1 s-1], [kg kg-1 s-1]
    real(wp) :: in_rain(lanes)  ! like in_cloud, for the rain [kg m-3]

    if (host%given(precipitation_fraction) .or. host%given(relative_variance)) then
      in_rain(:n) = host%in_cloud(:n)*host%rain_dilution(:n)
      if (host%given(relative_variance)) then
        call sum_rates(n, k, k%droplet_accretion, host%in_cloud, in_rain, nc, nr, qc, qr, &
                       dnc, dnr, dqc, dqr)
      else
        call sum_rates(n, k, k%accretion, host%in_cloud, in_rain, nc, nr, qc, qr, &
                       dnc, dnr, dqc, dqr)
      end if
    else
      call sum_rates(n, k, k%accretion, host%in_cloud, host%in_cloud, nc, nr, qc, qr, &
                     dnc, dnr, dqc, dqr)
    end if
    if (traits%fixed_droplet_number) dnc = 0
  end subroutine total_rates
end module warmrain_rate_equations

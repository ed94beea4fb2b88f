!> From a block's moments to a scheme's coefficients, and from those to the rates.
!>
!> warmrain_coefficients gives the equations, and specific_rates here is their original in code.
!> Any copy that exists for speed says so, and a test holds it to this one. A negative moment counts
!> as zero. The third moments that multiply a coefficient must already be possible.
module warmrain_rate_equations
  use warmrain_block_equations, only: find_masses_and_contents, find_mean_masses, sum_rates
  use warmrain_cells, only: cells_t, host_block_t, lanes
  use warmrain_cloud_variance, only: averaged_coefficients
  use warmrain_coefficients, only: coefficients_t
  use warmrain_host_terms, only: precipitation_fraction, relative_variance
  use warmrain_kinds, only: wp
  use warmrain_moments, only: basic_moments, cloud_mass, cloud_number, cloud_tail, moment_count, &
                              rain_mass, rain_number, rain_reflectivity
  use warmrain_processes, only: accretion_cloud_number, accretion_mass, accretion_tail, &
                                accretion_zr, all_processes, autoconversion_cloud_number, &
                                autoconversion_mass, autoconversion_rain_number, &
                                autoconversion_tail, autoconversion_zr, breakup_rain_number, &
                                breakup_zr, collision, collision_processes, processes, &
                                self_collection_cloud_number, self_collection_rain_number, &
                                self_collection_tail, self_collection_zr
  use warmrain_schemes, only: scheme_coefficients, scheme_t
  use warmrain_third_moments, only: find_third_sizes
  use warmrain_traits, only: traits_t
  implicit none
  private
  public :: evaluate_block, evaluate_moments, specific_rates, rates_by_process, total_rates
  public :: find_tendencies

contains

  !> The scheme's coefficients for a block whose host terms are loaded.
  pure subroutine evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k, tail, zr)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)  !< [kg-1], [kg kg-1]
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k
    real(wp), intent(in), optional :: tail(n), zr(n)  !< for a scheme that has them
    logical :: has_variance

    has_variance = cells%host%given(relative_variance) .and. .not. cells%only_rain &
                   .and. (cells%wants_collisions .or. present(tail))
    if (traits%reads_contents .or. has_variance) then
      call find_masses_and_contents(traits%limits, n, nc, nr, qc, qr, cells)
    else
      call find_mean_masses(traits%limits, n, nc, nr, qc, qr, cells%xc, cells%xr)
    end if
    if (present(tail)) call find_third_sizes(traits%limits, n, qc, qr, tail, zr, cells)
    if (has_variance) then
      call averaged_coefficients(scheme, traits, n, cells, k)
    else
      call scheme_coefficients(scheme, n, cells, k)
    end if
  end subroutine evaluate_block

  !> The same, from an array that holds all the scheme's moments.
  pure subroutine evaluate_moments(scheme, traits, n, y, cells, k)
    type(scheme_t), intent(in) :: scheme
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    real(wp), intent(in) :: y(lanes, moment_count)
    type(cells_t), intent(inout) :: cells
    type(coefficients_t), intent(inout) :: k

    associate (nc => y(:, cloud_number), nr => y(:, rain_number), qc => y(:, cloud_mass), &
               qr => y(:, rain_mass))
      if (traits%moments == basic_moments) then
        call evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k)
      else
        call evaluate_block(scheme, traits, n, nc, nr, qc, qr, cells, k, y(:, cloud_tail), &
                            y(:, rain_reflectivity))
      end if
    end associate
  end subroutine evaluate_moments

  !> The rate of each collision process per unit of its source moment; see warmrain_processes. That
  !> is in s-1, except where cloud water makes raindrops or zr. The block is the one last evaluated.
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
    if (has_droplet_accretion(traits, cells%host)) then
      rate(:n, accretion_cloud_number) = k%droplet_accretion(:n)*cells%rain_water(:n)
    end if
    if (traits%fixed_droplet_number) then
      rate(:n, autoconversion_cloud_number:self_collection_cloud_number) = 0
    end if
    if (traits%moments > basic_moments) then
      call third_specific_rates(n, k, cells, rows, rate(1, self_collection_tail))
    end if
  end subroutine specific_rates

  !> The part of specific_rates for the third moments.
  pure subroutine third_specific_rates(n, k, cells, rows, rate)
    integer, intent(in) :: n, rows
    type(coefficients_t), intent(in) :: k
    type(cells_t), intent(in) :: cells
    real(wp), intent(inout) :: rate(rows, self_collection_tail:breakup_zr)

    associate (lc => cells%cloud_water(:n), lr => cells%rain_water(:n))
      rate(:n, self_collection_tail) = k%tail_growth(:n)*lc
      rate(:n, autoconversion_tail) = k%tail_conversion(:n)*lc
      rate(:n, accretion_tail) = k%tail_accretion(:n)*lr
      rate(:n, autoconversion_zr) = k%zr_birth(:n)*lc
      rate(:n, accretion_zr) = k%zr_accretion(:n)*lr
      rate(:n, self_collection_zr) = k%zr_growth(:n)*lr
      rate(:n, breakup_zr) = k%zr_breakup(:n)*lr
    end associate
  end subroutine third_specific_rates

  !> Whether droplet_accretion replaces accretion for nc.
  pure function has_droplet_accretion(traits, host) result(replaces)
    type(traits_t), intent(in) :: traits
    type(host_block_t), intent(in) :: host
    logical :: replaces

    replaces = host%given(relative_variance) .or. traits%moments > basic_moments
  end function has_droplet_accretion

  !> The rate of each collision process of the scheme's moments, in their units per second.
  pure subroutine rates_by_process(traits, n, k, cells, y, rates)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: y(lanes, traits%moments)
    real(wp), intent(inout) :: rates(lanes, *)
    integer :: p

    call specific_rates(traits, n, k, cells, lanes, rates)
    do p = 1, merge(collision_processes, all_processes, traits%moments == basic_moments)
      if (processes(p)%cause /= collision) cycle
      rates(:n, p) = rates(:n, p)*max(y(:n, processes(p)%source), 0.0_wp)
    end do
  end subroutine rates_by_process

  !> The sum of those for each of the scheme's moments.
  pure subroutine find_tendencies(traits, n, k, cells, y, tendency)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(cells_t), intent(in) :: cells
    real(wp), intent(in) :: y(lanes, moment_count)
    real(wp), intent(out) :: tendency(lanes, moment_count)
    real(wp) :: rate(lanes, self_collection_tail:breakup_zr)

    call total_rates(traits, n, k, cells%host, y(:, cloud_number), y(:, rain_number), &
                     y(:, cloud_mass), y(:, rain_mass), tendency(:, cloud_number), &
                     tendency(:, rain_number), tendency(:, cloud_mass), tendency(:, rain_mass))
    if (traits%moments == basic_moments) return
    call third_specific_rates(n, k, cells, lanes, rate)
    tendency(:n, cloud_tail) = 0 + y(:n, cloud_tail) &
      *(rate(:n, self_collection_tail) - rate(:n, autoconversion_tail) - rate(:n, accretion_tail))
    tendency(:n, rain_reflectivity) = 0 &
      + max(y(:n, cloud_mass), 0.0_wp)*(rate(:n, autoconversion_zr) + rate(:n, accretion_zr)) &
      + y(:n, rain_reflectivity)*(rate(:n, self_collection_zr) - rate(:n, breakup_zr))
  end subroutine find_tendencies

  !> The same for the first four moments. For speed it takes one pass, through the copy of the
  !> equations in warmrain_cell_equations.inc.
  pure subroutine total_rates(traits, n, k, host, nc, nr, qc, qr, dnc, dnr, dqc, dqr)
    type(traits_t), intent(in) :: traits
    integer, intent(in) :: n
    type(coefficients_t), intent(in) :: k
    type(host_block_t), intent(in) :: host
    real(wp), intent(in) :: nc(n), nr(n), qc(n), qr(n)
    real(wp), intent(out) :: dnc(n), dnr(n), dqc(n), dqr(n)  !< [kg-1 s-1], [kg kg-1 s-1]
    real(wp) :: in_rain(lanes)  ! like in_cloud, for the rain [kg m-3]

    if (host%given(precipitation_fraction) .or. has_droplet_accretion(traits, host)) then
      in_rain(:n) = host%in_cloud(:n)*host%rain_dilution(:n)
      if (has_droplet_accretion(traits, host)) then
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

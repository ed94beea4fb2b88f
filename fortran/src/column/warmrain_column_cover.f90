!> The shares of each layer's area that its droplets and its rain cover.
!>
!> A host's fraction describes the water that is in a layer, but water that falls in brings the
!> cover that it had. So a layer's cover is the mean of the two, weighted by the layer's own water
!> and by the water that fell in. Both are told from the present state alone, with no memory of how
!> it came about, so that one long step agrees with many short ones.
!>
!> "Fraction" here means the host's value, and "cover" the result. A layer's "own" water is the
!> part that is taken to have formed there, and so to lie within the host's fraction.
!>
!> All arrays run from the top down, and the moments are means over the whole cell.
module warmrain_column_cover
  use warmrain_cells, only: no_water
  use warmrain_host_terms, only: least_fraction
  use warmrain_kinds, only: wp
  implicit none
  private
  public :: find_cloud_cover, add_settled_droplets, diagnose_precipitation_fraction
  public :: find_rain_cover

  !> About how far droplets and raindrops fall in an hour [m]. The layer above can have supplied its
  !> own mixing ratio over that depth, and no more.
  real(wp), parameter :: droplet_reach = 200, rain_reach = 1.0e4_wp
  real(wp), parameter :: wet_cloud = 3.0e-3_wp    !< the water within a very wet cloud [kg kg-1]
  real(wp), parameter :: densest_water = 0.02_wp  !< more than in any cloud or shower [kg kg-1]
  !> The share of a whole below which fading_weight falls from 1 towards 0.
  real(wp), parameter :: small_share = 0.1_wp

contains

  !> The droplets' cover. It differs from the fraction only under a layer with a wider cover.
  !>
  !> Cloud water is the layer's own up to an in-cloud mixing ratio of wet_cloud, or that of the
  !> layer above if that is more. As the fraction falls from small_share to 0, the first of these
  !> fades to 0. So droplets that settle into an almost clear layer are not squeezed into its tiny
  !> fraction. The rest of the water fell in, as far as the layer above could have supplied it.
  pure subroutine find_cloud_cover(n, cloud_fraction, per_thickness, qc, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_fraction(n)  !< as the host gave it
    real(wp), intent(in) :: per_thickness(n)   !< [m-1]
    real(wp), intent(in) :: qc(n)              !< [kg kg-1]
    real(wp), intent(out) :: cover(n)
    real(wp) :: in_cloud  ! the most water within the fraction that is the layer's own [kg kg-1]
    real(wp) :: own       ! as a mean over the cell [kg kg-1]
    integer :: k

    cover = cloud_fraction
    do k = 2, n
      if (cover(k - 1) <= cloud_fraction(k)) cycle
      in_cloud = max(fading_weight(cloud_fraction(k), 1.0_wp)*wet_cloud, qc(k - 1)/cover(k - 1))
      own = max(cloud_fraction(k)*in_cloud, qc(k) - qc(k - 1)*(droplet_reach*per_thickness(k)))
      cover(k) = mixed_cover(qc(k), own, cloud_fraction(k), cover(k - 1))
    end do
  end subroutine find_cloud_cover

  !> A prescribed droplet number does not fall with the water, and belongs to the host's own cloud
  !> fraction. So the further area that settled water covers gets the in-cloud number from above.
  pure subroutine add_settled_droplets(n, cloud_fraction, cover, nc)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_fraction(n), cover(n)
    real(wp), intent(inout) :: nc(n)  !< [kg-1]
    real(wp) :: above  ! in cloud [kg-1]
    integer :: k

    do k = 2, n
      if (cover(k) <= cloud_fraction(k)) cycle
      above = nc(k - 1)/cover(k - 1)
      nc(k) = max(nc(k), min(nc(k), cloud_fraction(k)*above) + (cover(k) - cloud_fraction(k))*above)
    end do
  end subroutine add_settled_droplets

  !> Maximum overlap: rain covers as much as the widest cloud in or above its layer.
  !>
  !> A cloud counts for less if it has under a small_share of the water of the column's wettest
  !> layer. If it is wider than the column's mean cover, only its water within that cover is
  !> counted, so that a wide, thin cloud does not spread the rain. Where all the clouds above hold
  !> far less water than the rain, they cannot have made it, and the fraction tends to 1.
  pure subroutine diagnose_precipitation_fraction(n, cloud_cover, qc, qr, fraction)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: qc(n), qr(n)  !< [kg kg-1]
    real(wp), intent(out) :: fraction(n)
    real(wp) :: wettest, mean_cover, weight, from_clouds
    real(wp) :: widest, greatest_weight, most_cloud, most_rain  ! in and above the layer
    integer :: k

    wettest = maxval(qc)
    mean_cover = sum(qc*cloud_cover)/max(sum(qc), no_water)
    widest = 0
    greatest_weight = tiny(weight)
    most_cloud = 0
    most_rain = 0
    do k = 1, n
      weight = fading_weight(qc(k)*min(mean_cover/cloud_cover(k), 1.0_wp), wettest)
      widest = max(widest, weight*cloud_cover(k))
      greatest_weight = max(greatest_weight, weight)
      most_cloud = max(most_cloud, qc(k))
      most_rain = max(most_rain, qr(k))
      from_clouds = fading_weight(most_cloud, most_rain)
      fraction(k) = max(from_clouds*(widest/greatest_weight) + (1 - from_clouds), least_fraction)
    end do
  end subroutine diagnose_precipitation_fraction

  !> The rain's cover. Rain crosses a layer within minutes, so most of it fell in. The layer's own
  !> rain is its excess over that of the layer above, up to the cloud water that could have made it;
  !> or, if that is more, what the layer above could not have supplied. Rain covers at least the
  !> layer's cloud, unless that holds far less water than the rain.
  pure subroutine find_rain_cover(n, cloud_cover, per_thickness, qc, qr, cover)
    integer, intent(in) :: n
    real(wp), intent(in) :: cloud_cover(n)
    real(wp), intent(in) :: per_thickness(n)  !< [m-1]
    real(wp), intent(in) :: qc(n), qr(n)      !< [kg kg-1]
    real(wp), intent(inout) :: cover(n)       !< on entry, the precipitation fraction
    real(wp) :: own  ! [kg kg-1]
    integer :: k

    cover = max(cover, fading_weight(qc, qr)*cloud_cover)
    do k = 2, n
      if (cover(k - 1) <= cover(k)) cycle
      own = max(min(qr(k) - qr(k - 1), qc(k)), qr(k) - qr(k - 1)*(rain_reach*per_thickness(k)))
      cover(k) = mixed_cover(qr(k), own, cover(k), cover(k - 1))
    end do
  end subroutine find_rain_cover

  !> The cover of a layer's water, of which all but its own has fallen in. An empty layer hands on
  !> the cover from above. So does one with a fraction of 0, since a layer's own water is limited to
  !> densest_water within its fraction.
  elemental function mixed_cover(water, own, fraction, cover_above) result(cover)
    real(wp), intent(in) :: water, own  !< [kg kg-1]
    real(wp), intent(in) :: fraction, cover_above
    real(wp) :: cover, own_share

    own_share = min(max(own, 0.0_wp), water, (fraction - least_fraction)*densest_water) &
                /max(water, no_water)
    cover = own_share*fraction + (1 - own_share)*cover_above
  end function mixed_cover

  !> 1 if the part is at least a small_share of the whole. Below that it falls smoothly to 0.
  elemental function fading_weight(part, whole) result(weight)
    real(wp), intent(in) :: part, whole
    real(wp) :: weight, enough, t

    enough = max(small_share*whole, no_water)
    t = min(part, enough)/enough
    weight = t*t*(3 - 2*t)
  end function fading_weight
end module warmrain_column_cover
